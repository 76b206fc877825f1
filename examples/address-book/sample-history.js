// Fictional contacts, by id. Each step is one revision: an `edit`, a `restore` or a deletion.
export const SAMPLE_HISTORY = {
  "sample-tilly": [
    {
      daysAgo: 41.2,
      actor: "Maya",
      edit: {
        name: "Tilly Teapot",
        email: "tilly@example.com",
        phone: "555-0101",
        address: "12 Kettle Lane, Exampleton",
        notes:
          "Supplies the tea for our office. Call her on Monday mornings to order, and ask for the small boxes. Invoices come by post.",
      },
    },
    { daysAgo: 26.1, actor: "Jonas", edit: { address: "48 Saucer Street, Exampleton" } },
    { daysAgo: 12.3, actor: "Priya", edit: { phone: "555-0110" } },
    { daysAgo: 11.2, actor: "Jonas", restore: 2 },
    {
      daysAgo: 2.1,
      actor: "Maya",
      edit: {
        notes:
          "Supplies the tea and biscuits for our office. Call her on Thursday mornings to order, and ask for the large boxes. Invoices come by email.",
      },
    },
  ],
  "sample-barnaby": [
    {
      daysAgo: 38.1,
      actor: "Jonas",
      edit: { name: "Barnaby Biscuit", email: "barnaby@example.com", phone: "555-0123" },
    },
    { daysAgo: 17.2, actor: "Priya", edit: { address: "3 Crumb Court, Sampleville" } },
    {
      daysAgo: 6.3,
      actor: "Maya",
      edit: { notes: "Bakes for our birthdays. Order a week ahead." },
    },
  ],
  "sample-penny": [
    {
      daysAgo: 33.3,
      actor: "Priya",
      edit: { name: "Penny Paperclip", email: "office@example.com", phone: "555-0142" },
    },
    { daysAgo: 9.1, actor: "Jonas", edit: { email: "penny@example.com" } },
  ],
  "sample-wally": [
    {
      daysAgo: 20.2,
      actor: "Maya",
      edit: { name: "Wally Widget", email: "wally@example.com", notes: "Repairs the printer." },
    },
  ],
  "sample-felix": [
    {
      daysAgo: 40.1,
      actor: "Jonas",
      edit: { name: "Felix Faxmachine", email: "felix@example.com", phone: "555-0199" },
    },
    { daysAgo: 15.2, actor: "Priya", delete: true },
  ],
};
