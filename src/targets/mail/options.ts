import * as z from "zod";
import { lazy } from "../../config/lazy.js";
import {
  asList,
  choice,
  optional,
  orDefault,
  refuse,
  scalar,
  section,
  text,
  url,
  type Values,
} from "../../config/options.js";
import { secret } from "../../config/secret.js";
import { tlsOption } from "../../config/tls.js";
import { batchOptions } from "../../delivery/options.js";
import { layoutOption } from "../../layout/structured/option.js";
import { textOptions } from "../text-options.js";

const ADDRESSES = /^[^\r\n\0]*[^\s@]@[^\s@][^\r\n\0]*$/;

/** Addresses are never layouts: no record chooses who gets a mail. */
function address(description: string): z.ZodType<string> {
  return scalar(description, (written) =>
    ADDRESSES.test(written) && !written.includes("${")
      ? written
      : refuse(`"${written}" is not a mail address. Write it like ops@example.com; it cannot be a layout.`),
  );
}

function addresses(description: string): z.ZodType<string[]> {
  return z.preprocess(asList, z.array(address(description)).min(1, "is empty. Add an address.")).describe(description);
}

export const mailOptions = lazy(() => ({
  url: url("The mail server: smtp://host:587, or smtps://host for TLS from the start.", ["smtp", "smtps"]),
  from: address("The sender's address."),
  to: addresses("Who gets the mail: an address, or a list."),
  cc: optional(addresses("Who gets a copy.")),
  bcc: optional(addresses("Who gets a blind copy.")),
  subject: orDefault(
    layoutOption("The subject, made from the first of the most severe records."),
    "${machinename}: ${level}: ${message}",
  ),
  ...textOptions(),
  auth: section({
    username: optional(text("The user to log in as.")),
    password: optional(secret("That user's password.")),
  }),
  starttls: orDefault(
    choice("auto uses STARTTLS where it is offered, and insists with `tls` or a password.", [
      "auto",
      "required",
      "never",
    ]),
    "auto",
  ),
  tls: tlsOption(),
  batch: batchOptions("10s"),
}));

export type MailOptions = Values<ReturnType<typeof mailOptions>>;
