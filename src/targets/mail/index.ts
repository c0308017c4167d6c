/** Mails records over SMTP. A batch is one mail, so `batch.delay` is how long a digest gathers. */
import { defineTarget } from "../../delivery/target.js";
import { mailOptions } from "./options.js";

export const mailTarget = defineTarget({
  type: "mail",
  get options() {
    return mailOptions();
  },
  describe: ({ to, url }) => `mail digests to ${to.join(", ")} through ${url.protocol}//${url.host}`,
  create: async (options, context) => (await import("./sender.js")).createMailSender(options, context),
});
