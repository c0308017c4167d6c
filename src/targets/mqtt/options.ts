import { lazy } from "../../config/lazy.js";
import { choice, duration, flag, optional, orDefault, size, text, url, type Values } from "../../config/options.js";
import { secret } from "../../config/secret.js";
import { layoutOption } from "../../layout/structured/option.js";
import { nameLayout } from "../net/name-layout.js";
import { connectionOptions } from "../net/options.js";

export const mqttOptions = lazy(() => ({
  url: url("The broker.", ["mqtts", "mqtt"]),
  topic: orDefault(nameLayout("The topic.", /[/+#$\p{C}]/gu, /[+#]/), "logferry/${host}/${source}"),
  message_per: orDefault(choice("What one message holds.", ["record", "batch"]), "record"),
  layout: optional(layoutOption("A record's payload. By default its JSON.")),
  compression: orDefault(choice("How payloads are compressed.", ["none", "gzip"]), "none"),
  max_message_size: orDefault(size("The largest packet that the broker takes, if it does not say.", "1KB"), "256MB"),
  retain: orDefault(flag("Have the broker keep each topic's last message."), false),
  client_id: optional(text("Unique on the broker. By default made of the host and the target's name.")),
  username: optional(text("The user.")),
  password: optional(secret("That user's password.")),
  version: orDefault(choice("The version of MQTT.", ["5", "3.1.1"]), "5"),
  keep_alive: orDefault(duration("How often an idle connection is tested.", "0"), "4m"),
  ...connectionOptions,
}));

export type MqttOptions = Values<ReturnType<typeof mqttOptions>>;
