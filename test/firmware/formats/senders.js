/** Makes what a firmware's build and its logger would: ELF files, tables and frames, from the formats' descriptions. */

export const concat = (...parts) => Buffer.concat(parts.flat(Infinity).map((part) => Buffer.from(part)));
export const bytes = (...values) => Buffer.from(values);

export function le(size, value) {
  return Buffer.from(Array.from({ length: size }, (_, index) => Number((BigInt(value) >> BigInt(8 * index)) & 255n)));
}

export const be = (size, value) => le(size, value).reverse();
export const f32 = (value) => Buffer.from(Float32Array.of(value).buffer);
export const f64 = (value) => Buffer.from(Float64Array.of(value).buffer);

/** A 32-bit ELF. A section is `{ name, data, address, isLoaded }`, and a symbol `[name, value, size, section's name]`. */
export function makeElf(sections, symbols = []) {
  const names = [bytes(0)];
  let namesBytes = 1;
  const nameOf = (name) => (namesBytes += names[names.push(concat(name, "\0")) - 1].length) - names.at(-1).length;
  const entries = symbols.map(([name, value = 0, size = 0, home]) => {
    const index = sections.findIndex((section) => section.name === home) + 1 || 0xfff1;
    return [le(4, nameOf(name)), le(4, value), le(4, size), le(2, home === ".text" ? 0x12 : 0x11), le(2, index)];
  });
  const all = [...sections, { name: ".symtab", type: 2, data: concat(entries) }, { name: ".strtab", type: 3 }];
  const offsets = all.map(({ name }) => nameOf(name));
  all.at(-1).data = concat(names);
  let at = 52;
  const headers = all.map(({ type = 1, isLoaded, address = 0, data }, index) =>
    [
      offsets[index],
      type,
      isLoaded ? 2 : 0,
      address,
      (at += data.length) - data.length,
      data.length,
      all.length,
      0,
      1,
      0,
    ].map((it) => le(4, it)),
  );
  const shape = [52, 0, 0, 40, all.length + 1, all.length].map((it) => le(2, it));
  const header = ["\x7fELF\x01\x01\x01", le(9, 0), le(2, 2), le(2, 243), le(12, 1), le(4, at), le(4, 0), shape];
  return concat(
    header,
    all.map(({ data }) => data),
    le(40, 0),
    headers,
  );
}

/** Lays strings out from an address. */
function layOut(address, texts) {
  const data = concat(
    "\0\0\0\0",
    texts.map((text) => `${text}\0`),
  );
  return { address, data, addressOf: (text) => address + data.indexOf(`\0${text}\0`) + 1 };
}

export function rzcobs(data) {
  const out = [];
  let [run, zeros] = [0, 0];
  const close = (...codes) => {
    out.push(...codes);
    run = zeros = 0;
  };
  for (const byte of data) {
    if (run >= 7 && byte === 0) close(0x80 | (run - 7));
    else {
      if (byte === 0) zeros |= 1 << run;
      else out.push(byte);
      if (++run === 7 && zeros !== 0) close(zeros);
      else if (run === 134) close(0xff);
    }
  }
  if (run > 0) close(run < 7 ? (zeros | (0xff << run)) & 0x7f : 0x80 | (run - 7));
  return bytes(...out, 0);
}

/** `strings` are `[tag, text]`. */
export function defmtFirmware(strings, settings = ["_defmt_version_ = 4", "_defmt_encoding_ = rzcobs"]) {
  const symbols = strings.map(([tag, data], index) => {
    const name = JSON.stringify({ package: "pump", tag: `defmt_${tag}`, data, disambiguator: `${index}` });
    return [name, index + 1, 1, ".defmt"];
  });
  const sections = [
    { name: ".defmt", address: 1, data: Buffer.alloc(strings.length) },
    { name: ".text", address: 0x42000000, isLoaded: true, data: Buffer.alloc(64) },
  ];
  const index = (text) => le(2, strings.findIndex(([, data]) => data === text) + 1);
  return {
    table: makeElf(sections, [...symbols, ...settings.map((name) => [name]), ["run_pump", 0x42000000, 64, ".text"]]),
    index,
    frame: (text, ...values) => rzcobs(concat(index(text), values)),
  };
}

export const defmtString = (text) => concat(le(4, Buffer.byteLength(text)), text);

/** An argument is a buffer of its bytes, or `{ rom }` or `{ ram }` for a string. */
export function zephyrFirmware(
  texts,
  { version = 3, bits = 32, timeBytes = 4, isLittle = true, alignsWide = true } = {},
) {
  const rodata = layOut(0x8000, [...texts, "os", "pump"]);
  const [int, word] = [isLittle ? le : be, bits / 8];
  const database = {
    version,
    target: { bits, little_endianness: isLittle },
    kconfigs: timeBytes === 8 ? { CONFIG_LOG_TIMESTAMP_64BIT: 1 } : {},
    log_subsys: { log_instances: { 0: { name: "os" }, 1: { name: "pump" } } },
    string_mappings: Object.fromEntries(texts.map((text) => [rodata.addressOf(text), text])),
  };
  const sources = { name: "log_const_area", address: 0x7000, isLoaded: true };
  const elf = makeElf(
    [
      { ...sources, data: concat(["os", "pump"].map((name) => le(8, rodata.addressOf(name)))) },
      { name: "rodata", isLoaded: true, ...rodata },
    ],
    [
      ["log_const_a", 0x7000, 8, sources.name],
      ["log_const_b", 0x7008, 8, sources.name],
      ["CONFIG_LOG_DICTIONARY_SUPPORT", 1],
    ],
  );
  function frame(text, values = [], { level = 3, source = 1, time = 1000, data = bytes() } = {}) {
    let packaged = le(word, 0);
    const appended = [];
    for (const value of [{ rom: text }, ...values]) {
      const own = Buffer.isBuffer(value) ? value : int(word, value.rom ? rodata.addressOf(value.rom) : 0x20000400);
      const alignment = Math.max(word, alignsWide ? own.length : 4);
      packaged = concat(packaged, Buffer.alloc(-packaged.length & (alignment - 1), 0xa5), own);
      if (value.ram !== undefined) appended.push([bytes((packaged.length - word) / 4), value.ram, "\0"]);
    }
    packaged.set([packaged.length / 4, appended.length]);
    packaged = concat(packaged, appended);
    const narrow = isLittle
      ? (level << 3) | (packaged.length << 6) | (data.length << 16)
      : (level << 26) | (packaged.length << 16) | (data.length << 4);
    const lengths =
      version < 3
        ? int(4, narrow)
        : [bytes(isLittle ? level << 4 : level), int(2, packaged.length), int(2, data.length)];
    return concat("\0", lengths, int(word, source), int(timeBytes, time), packaged, data);
  }
  return {
    table: Buffer.from(JSON.stringify(database)),
    elf,
    int,
    frame,
    drops: (count) => concat("\x01", int(2, count)),
  };
}

export function varint(value) {
  const out = [];
  let zigzag = BigInt.asUintN(64, (BigInt(value) << 1n) ^ (BigInt(value) >> 63n));
  for (; zigzag > 127n; zigzag >>= 7n) out.push(Number(zigzag & 127n) | 128);
  return bytes(...out, Number(zigzag));
}

/** `rows` are `[token, text, domain, removed]`. */
export function pigweedDatabase(rows) {
  const line = ([token, text, domain = "", removed = ""]) =>
    `${token.toString(16).padStart(8, "0")},${removed.padEnd(10)},"${domain}","${text.replaceAll('"', '""')}"\r\n`;
  return Buffer.from(rows.map(line).join(""));
}

export const pigweedMessage = (token, ...values) => `$${concat(le(4, token), values).toString("base64")}`;
export const pigweedString = (text, mark = 0) => concat(bytes(Buffer.byteLength(text) | mark), text);

export const espString = (text) => concat(be(2, 1 - Buffer.from(text).length), text);

export function espFirmware(texts, program = 2) {
  const noload = layOut(0, ["pump", ...texts]);
  const rodata = layOut(0x3f400000, ["in flash"]);
  const sections = [
    { name: ".noload", ...noload },
    { name: ".flash.rodata", isLoaded: true, ...rodata },
  ];
  const address = (text) => be(4, (text === "in flash" ? rodata : noload).addressOf(text));
  function frame(text, values = [], { level = 3, time = 1000, tag = address("pump") } = {}) {
    const isWide = time >= 2 ** 32;
    const body = concat(address(text), tag, be(isWide ? 8 : 4, time), values);
    const head = concat(bytes(program), be(2, (body.length + 4) | (level << 10) | (isWide << 13)), body);
    let crc = 0;
    for (const byte of head) {
      crc ^= byte;
      for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x80 ? 7 : 0)) & 255;
    }
    return concat(head, bytes(crc));
  }
  const symbols = [["esp_log_format_binary"], [program === 1 ? "esp_bootloader_desc" : "esp_app_desc"]];
  return { table: makeElf(sections, symbols), address, frame };
}

/** For each format, a firmware with two calls: `reading` gives "WORD 7 at 3190 mV", and `login` "user NAME". */
export function samplesOf(word = "cell") {
  const [reading, login] = [`${word} %d at %u mV`, "user %s"];
  const rust = [`${word} {=i16} at {=u32} mV`, "user {=str}"];
  const defmt = defmtFirmware([
    ["info", rust[0]],
    ["info", rust[1]],
    ["timestamp", "{=u64:us}"],
  ]);
  const zephyr = zephyrFirmware([login, reading]);
  const esp = espFirmware([login, reading]);
  const plainDefmt = {
    device: "defmt",
    table: defmt.table,
    reading: (number) => defmt.frame(rust[0], le(8, 5_000_000 + number * 70), le(2, number), le(4, 3190)),
    login: (name) => defmt.frame(rust[1], le(8, 5_000_000), defmtString(name)),
  };
  const binaryZephyr = {
    device: "zephyr-dictionary",
    table: zephyr.table,
    reading: (number) => zephyr.frame(reading, [le(4, number), le(4, 3190)]),
    login: (name) => zephyr.frame(login, [{ ram: name }]),
  };
  const wrapped = (sample, wrap) => ({
    ...sample,
    reading: (number) => wrap(sample.reading(number)),
    login: (name) => wrap(sample.login(name)),
  });
  return {
    defmt: plainDefmt,
    "defmt on Espressif": wrapped(plainDefmt, (frame) => concat(bytes(0xff, 0), frame)),
    Zephyr: binaryZephyr,
    "Zephyr in hex": wrapped(binaryZephyr, (frame) => Buffer.from(frame.toString("hex"))),
    Pigweed: {
      device: "pigweed",
      table: pigweedDatabase([
        [0x5eed0001, reading],
        [0x5eed0002, login],
      ]),
      reading: (number) => concat(pigweedMessage(0x5eed0001, varint(number), varint(3190)), "\r\n"),
      login: (name) => concat(pigweedMessage(0x5eed0002, pigweedString(name)), "\r\n"),
    },
    "ESP-IDF": {
      device: "esp-idf",
      table: esp.table,
      reading: (number) => esp.frame(reading, [be(4, number), be(4, 3190)]),
      login: (name) => esp.frame(login, [espString(name)]),
    },
  };
}
