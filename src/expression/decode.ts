import { InputError } from "../errors.js";

/** Windows-1252 from 0x80 on. Some runtimes decode that encoding as Latin-1, which has controls there. */
const WINDOWS_EXTRAS = "€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008DŽ\u008F\u0090‘’“”•–—˜™š›œ\u009DžŸ";

/** Text as editors and spreadsheets save it: UTF-8, UTF-16 with or without its mark, or else Windows-1252. */
export function decodeText(bytes: Uint8Array | string): string {
  if (typeof bytes === "string") return bytes;
  const [first, second] = bytes;
  const isLittle = (first === 0xff && second === 0xfe) || (first > 0 && second === 0);
  const isBig = (first === 0xfe && second === 0xff) || (first === 0 && second > 0);
  let text: string;
  try {
    text = new TextDecoder(isLittle ? "utf-16le" : isBig ? "utf-16be" : "utf-8", { fatal: true }).decode(
      bytes,
    );
  } catch {
    text = new TextDecoder("latin1")
      .decode(bytes)
      .replace(/[\u0080-\u009F]/g, (extra) => WINDOWS_EXTRAS[extra.charCodeAt(0) - 0x80]);
  }
  if (!text.includes("\0")) return text;
  throw new InputError("this is not a text file. Save it as text, in UTF-8.", {
    line: text.slice(0, text.indexOf("\0")).split("\n").length,
  });
}
