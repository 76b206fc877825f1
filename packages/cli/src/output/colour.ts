const { NO_COLOR, TERM } = process.env;
const isEnabled = process.stdout.isTTY && !NO_COLOR && TERM !== "dumb";

// Not `util.styleText`: it ends a style with other codes than the full reset that is printed here.
const style = (code: number) => (text: string) =>
  isEnabled ? `\x1b[${code}m${text}\x1b[0m` : text;

export const bold = style(1);
export const dim = style(2);
export const red = style(31);
export const green = style(32);
export const yellow = style(33);
export const magenta = style(35);
export const cyan = style(36);
