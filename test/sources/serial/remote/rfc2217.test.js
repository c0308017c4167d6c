import fc from "fast-check";
import t from "tap";
import { Rfc2217 } from "../../../../dist/sources/serial/remote/rfc2217.js";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");
/** What ser2net 4.3 opens with. */
const GREETING = hex("fffb03 fffd03 fffb01 fffe01 fffd00 fffb00 fffd2c");
const SETTINGS = { baudRate: 115200, dataBits: 8, parity: "none", stopBits: 1, flowControl: "none" };

function createClient(settings) {
  const [data, sent] = [[], []];
  const client = new Rfc2217(
    { ...SETTINGS, ...settings },
    { onData: (bytes) => data.push(Buffer.from(bytes)), send: (bytes) => sent.push(bytes), onAnswer: () => {} },
  );
  client.telnet.greet();
  sent.length = 0;
  const hear = (...pieces) => {
    for (const piece of pieces) client.telnet.push(piece);
    return { data: Buffer.concat(data.splice(0)), sent: Buffer.concat(sent.splice(0)) };
  };
  return { client, hear };
}

t.test("the device's bytes come out whole, and no Telnet byte, however the stream is split", async (t) => {
  const byte = fc.oneof(fc.constantFrom(0, 13, 240, 250, 251, 253, 255), fc.nat(255));
  const escape = (bytes) => bytes.flatMap((one) => (one === 255 ? [255, 255] : one));
  const part = fc.oneof(
    fc.array(byte).map((data) => ({ data, wire: escape(data) })),
    fc.array(byte).map((body) => ({ data: [], wire: [255, 250, 44, ...escape(body), 255, 240] })),
    fc.tuple(fc.integer({ min: 251, max: 254 }), fc.constantFrom(1, 3, 6, 24, 44, 240, 255)).map((command) => ({
      data: [],
      wire: [255, ...command],
    })),
    fc.integer({ min: 241, max: 249 }).map((command) => ({ data: [], wire: [255, command] })),
  );
  const property = fc.property(fc.array(part), fc.array(fc.nat(300), { maxLength: 60 }), (parts, places) => {
    const wire = Buffer.from([...GREETING, ...parts.flatMap(({ wire }) => wire)]);
    const whole = createClient().hear(wire);
    const cuts = [0, ...places.sort((a, b) => a - b)];
    const splits = [cuts.map((cut, at) => wire.subarray(cut, cuts[at + 1])), [...wire].map((one) => Buffer.of(one))];
    return splits
      .map((pieces) => createClient().hear(...pieces))
      .every(
        ({ data, sent }) =>
          data.equals(Buffer.from(parts.flatMap(({ data }) => data))) &&
          data.equals(whole.data) &&
          sent.equals(whole.sent),
      );
  });
  t.doesNotThrow(() => fc.assert(property, { numRuns: 300 }));
});

t.test("settings follow the server's consent, and each is owed an answer", async (t) => {
  const settings = { baudRate: 0xff00, dataBits: 7, parity: "even", stopBits: 2, flowControl: "software" };
  const { client, hear } = createClient({ ...settings, dtr: false, rts: true });
  const commands = ["01 0000ffff00", "02 07", "03 03", "04 02", "05 02", "05 09", "05 0b"];
  t.strictSame(hear(GREETING).sent, hex(`fffe01 ${commands.map((command) => `fffa2c ${command} fff0`).join("")}`));
  t.strictSame(hear(hex("fffd03 fffd2c fffb00")).sent, hex(""), "a confirmation is not confirmed");
  hear(hex("fffa2c 65 0000ffff00 0000 fff0 fffa2c 66 08 fff0 fffa2c 67 03 fff0 fffa2c 68 02 fff0 fffa2c 69 09 fff0"));
  t.strictSame(client.unconfirmed, ["data_bits", "flow_control", "rts"]);

  const trusting = createClient({ dtr: true, ignoresControlAnswers: true });
  trusting.hear(GREETING);
  t.strictSame(trusting.client.unconfirmed, ["baud", "data_bits", "parity", "stop_bits"]);
});

t.test("the server can pause what is sent to it", async (t) => {
  const { client, hear } = createClient();
  hear(GREETING, hex("fffa2c 6c fff0"));
  t.ok(client.isSuspended);
  hear(hex("fffa2c 6d fff0"));
  t.notOk(client.isSuspended);
});

t.test("a lone CR is padded only where binary mode is refused", async (t) => {
  const { client, hear } = createClient();
  t.strictSame(client.telnet.encode(hex("0d 41 ff")), hex("0d 41 ffff"));
  t.strictSame(hear(hex("fffc00 fffe00 0d00 41 0d"), hex("00 00")).data, hex("0d 41 0d 00"));
  t.strictSame(client.telnet.encode(hex("0d 41 0d0a")), hex("0d00 41 0d0a"));
});

t.test("a subnegotiation that never ends does not swallow the device for good", async (t) => {
  const { data } = createClient().hear(GREETING, hex("fffa2c"), Buffer.alloc(5000, "x"), Buffer.from("heard"));
  t.match(data.toString(), /^x{1,999}heard$/);
});
