INSERT INTO revisions_capture.queue (transaction, at, type, scope, columns, key, old_row, new_row) VALUES
('101', '2024-03-01 10:00Z', 'Post', 'eyJhY3RvciI6InVzZXI6NyIsIm9yaWdpbiI6bnVsbH0=',
  '{NULL,"20 id","25 title","1009 tags","1184 at"}', '{2}', NULL,
  '(7,"Say ""hi""","{a,NULL}","2024-03-01 09:30:00.123456+00")'),
('102', '2024-03-01 11:00Z', 'Post', '{"actor" : "staff:1", "origin" : null, "meta" : "{\"ticket\": 1}"}',
  '{NULL,"20 id","25 title","1009 tags","1184 at"}', '{2}',
  '(7,"Say ""hi""","{a,NULL}","2024-03-01 09:30:00.123456+00")',
  '(7,"Say ""hi""","j[null,""b""]","2024-03-01 09:30:00.123456+00")'),
('103', '2024-03-01 12:00Z', 'Post', NULL,
  '{NULL,"20 id","25 title","1009 tags","1184 at"}', '{2}',
  '(7,"Say ""hi""","j[null,""b""]","2024-03-01 09:30:00.123456+00")', NULL);
