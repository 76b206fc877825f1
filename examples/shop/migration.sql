CREATE TABLE IF NOT EXISTS orders (
  id integer PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
  customer text NOT NULL,
  status text NOT NULL DEFAULT 'open'
);

CREATE TABLE IF NOT EXISTS lines (
  id integer PRIMARY KEY GENERATED ALWAYS AS IDENTITY,
  order_id integer NOT NULL REFERENCES orders ON DELETE CASCADE,
  product text NOT NULL,
  quantity integer NOT NULL,
  price numeric(10, 2) NOT NULL
);
