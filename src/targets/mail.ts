/** Mails records over SMTP. A batch is one mail, so `batch.delay` is how long a digest gathers. */
import { mailOptions } from "./mail-options.js";
import { defineTarget } from "./target.js";

export const mailTarget = defineTarget({
  type: "mail",
  get options() {
    return mailOptions();
  },
  describe: ({ to, url }) => `mail digests to ${to.join(", ")} through ${url.protocol}//${url.host}`,
  create: async (options, context) => (await import("./mail-sender.js")).createMailSender(options, context),
});
