import { lazy } from "../../config/lazy.js";
import {
  address,
  choice,
  flag,
  integer,
  optional,
  orDefault,
  refuse,
  scalar,
  size,
  type Values,
} from "../../config/options.js";
import { layoutOption } from "../../layout/structured/option.js";
import { FACILITIES } from "../../record/syslog.js";
import { connectionOptions } from "../net/options.js";

export const syslogOptions = lazy(() => ({
  address: address("The server, like relay:514."),
  protocol: orDefault(choice("How messages travel.", ["tcp", "tls", "udp", "relp"]), "tcp"),
  format: orDefault(choice("The form of a message.", ["rfc5424", "rfc3164"]), "rfc5424"),
  framing: orDefault(
    choice("How messages are told apart on TCP and TLS.", ["octet_counting", "newline"]),
    "octet_counting",
  ),
  facility: orDefault(
    choice("The facility.", FACILITIES).transform((name) => FACILITIES.indexOf(name)),
    "user",
  ),
  app_name: optional(layoutOption("The APP-NAME or tag. By default the logger.")),
  layout: optional(layoutOption("The text. By default the message.")),
  structured_data: orDefault(flag("Send identity and properties as structured data."), true),
  enterprise_id: orDefault(
    scalar("The number in the ids of structured data.", (value) =>
      /^\d[\d.]{0,19}$/.test(value) ? value : refuse("is not a private enterprise number. Write digits."),
    ),
    32473,
  ),
  max_message_size: optional(
    size("A longer text goes in parts. By default 8096 bytes, or 2048 on UDP.", "480B", "65000B"),
  ),
  window: orDefault(integer("How many RELP messages may be unanswered.", 1, 4096), 128),
  ...connectionOptions,
}));

export type SyslogOptions = Values<ReturnType<typeof syslogOptions>>;
