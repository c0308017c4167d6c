import fc from "fast-check";
import { SaxesParser } from "saxes";
import t from "tap";
import { configWith, record } from "../support/targets.js";

const compile = async (layout, more) =>
  (await configWith({ out: { type: "memory", layout } }, more)).targets[0].options.layout;
const render = async (layout, ...fields) => (await compile(layout)).render(record(...fields));
const anyText = fc.oneof(
  fc.string({ unit: "binary" }),
  fc.string({ unit: fc.constantFrom(..."<>&\"']=\\\0\r\n\t\x1b\x9ba", "]]>") }),
);

/** The texts and attribute values, as a strict parser reads them. */
function parseXml(xml) {
  const values = [];
  const parser = new SaxesParser();
  for (const event of ["text", "cdata"]) parser.on(event, (text) => values.push(text));
  parser.on("attribute", ({ value }) => values.push(value));
  parser.write(xml).close();
  return values;
}

t.test("CSV quotes what needs it, in the header too", async (t) => {
  const columns = [
    { name: "a,b", layout: "${level}" },
    { name: "text", layout: "${message}" },
    { name: "all", layout: "${logger}", quoting: "All" },
  ];
  const csv = await compile({ type: "CsvLayout", columns });
  t.equal(csv.header(), '"a,b",text,"all"');
  t.equal(csv.render(record('say "hi"')), 'Info,"say ""hi""","radio"');
  t.equal(csv.render(record("a\nb")), 'Info,"a\nb","radio"');
  t.equal((await compile({ type: "csv", columns, with_header: false })).header, undefined);
});

t.test("CSV gives one line of chosen properties with any delimiter", async (t) => {
  const columns = { cell: "${event-properties:cell}", note: "${event-properties:note}" };
  for (const [options, wanted] of [
    [{ delimiter: "Semicolon" }, '2;"a;b"'],
    [{ delimiter: "tab" }, "2\ta;b"],
    [{ delimiter: " :: " }, "2 :: a;b"],
    [{ delimiter: "custom", custom_column_delimiter: "#" }, "2#a;b"],
    [{ quoting: "all", quote_char: "'" }, "'2','a;b'"],
    [{ quoting: "nothing", delimiter: ";" }, "2;a;b"],
  ]) {
    t.equal(await render({ type: "csv", columns, ...options }, "", { properties: { cell: 2, note: "a;b" } }), wanted);
  }
});

t.test("CSV keeps formulas as text and numbers as numbers", async (t) => {
  const csv = (message, options) => render({ type: "csv", columns: { text: "${message}" }, ...options }, message);
  for (const formula of ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t1", "  =A1"]) t.equal(await csv(formula), `'${formula}`);
  for (const plain of ["-71", "+1.5e3", "a=b"]) t.equal(await csv(plain), plain);
  t.equal(await csv('a,=1\n"=2"', { quoting: "nothing" }), `a,'=1\n'"=2"`);
  t.equal(await csv("=1", { escape_formulas: false }), "=1");
});

t.test("JSON writes attributes, then gdc, then typed properties", async (t) => {
  const attributes = { a: "${message}", empty: "${exception}" };
  const properties = { n: 1, big: 2n ** 60n, list: [true, null], none: "", secret: "s", a: "fake" };
  const layout = { type: "json", attributes, include_gdc: true, include_event_properties: true };
  const json = await compile(
    { ...layout, exclude_properties: "Secret", exclude_empty_properties: true },
    { gdc: { site: "north" } },
  );
  t.equal(
    json.render(record("x", { properties })),
    '{ "a": "x", "site": "north", "n": 1, "big": 1152921504606846976, "list": [true,null], "a_1": "fake" }',
  );
});

t.test("JSON follows its options", async (t) => {
  const one = (attribute) => ({ attributes: [{ name: "a", layout: "${message}", ...attribute }] });
  for (const [options, message, wanted] of [
    [one(), "", "{ }"],
    [{ ...one(), render_empty_object: false }, "", ""],
    [one({ include_empty_value: true }), "", '{ "a": "" }'],
    [{ ...one(), suppress_spaces: true, escape_forward_slash: true }, "é/", '{"a":"é\\/"}'],
    [one({ escape_unicode: true }), "é", '{ "a": "\\u00e9" }'],
    [one({ value_type: "number" }), "-1.5", '{ "a": -1.5 }'],
    [one({ value_type: "number" }), "1,2", '{ "a": "1,2" }'],
    [{ ...one(), indent_json: true }, "x", '{\n  "a": "x"\n}'],
    [one({ encode: false, layout: { type: "json", ...one() } }), "x", '{ "a": { "a": "x" } }'],
  ]) {
    t.equal(await render({ type: "json", ...options }, message), wanted);
  }
  const deep = { properties: { p: { a: { b: { c: 1 } } } } };
  t.equal(
    await render({ type: "json", include_event_properties: true }, "", deep),
    '{ "p": {"a":{"b":"{\\"c\\":1}"}} }',
  );
  const failed = await render({ type: "json", ...one({ layout: "${exception:format=@}", encode: false }) }, "", {
    exception: 'Error: "boom"',
  });
  t.type(JSON.parse(failed).a, "object", "an exception is an object");
  t.match(JSON.stringify(JSON.parse(failed).a), "boom");
});

t.test("JSON gives any text back, and holds nothing that steers a terminal", async (t) => {
  for (const layout of [{ type: "json", attributes: { message: "${message}" } }, { type: "record" }]) {
    const { render } = await compile(layout);
    const isSafe = (text, json = render(record(text))) => JSON.parse(json).message === text && !/\p{Cc}/u.test(json);
    t.doesNotThrow(() => fc.assert(fc.property(anyText.filter(Boolean), (text) => isSafe(text))));
  }
});

t.test("XML writes attributes, elements and properties", async (t) => {
  const base = { type: "xml", attributes: { level: "${level}", none: "${exception}" } };
  const full = { ...base, elements: { message: "${message}", none: "${exception}" }, include_event_properties: true };
  const start = '<logevent level="Info"><message>m</message>';
  for (const [layout, properties, wanted] of [
    [base, { k: 1 }, '<logevent level="Info"/>'],
    [full, { k: 1 }, `${start}<property key="k">1</property></logevent>`],
    [
      full,
      { k: [1, { a: 2 }] },
      `${start}<property key="k"><item>1</item><item><property key="a">2</property></item></property></logevent>`,
    ],
    [{ ...full, properties_element_name: "{0}" }, { "1 <a>": 1 }, `${start}<_1__a_>1</_1__a_></logevent>`],
    [
      { ...full, properties_element_value_attribute: "v", exclude_properties: ["x"] },
      { k: 1, x: 2 },
      `${start}<property key="k" v="1"/></logevent>`,
    ],
    [
      { ...base, include_empty_value: true, element_name: "e", element_value: "<" },
      {},
      '<e level="Info" none="">&lt;</e>',
    ],
    [
      { type: "xml", indent_xml: true, elements: [{ name: "a", elements: { b: "x" } }] },
      {},
      "<logevent>\n  <a>\n    <b>x</b>\n  </a>\n</logevent>",
    ],
  ]) {
    t.equal(await render(layout, "m", { properties }), wanted);
  }
});

t.test("Log4J XML is one line in Log4J's shape", async (t) => {
  const layout = { type: "Log4JXmlEventLayout", app_info: "app", parameters: { p: "${source}" } };
  t.equal(
    await render(layout, "a\nb", { logger: "wifi", properties: { k: 1 }, exception: "boom" }),
    '<log4j:event logger="wifi" level="INFO" timestamp="1709647629123" thread="1"><log4j:message>a&#10;b</log4j:message>' +
      '<log4j:throwable>boom</log4j:throwable><log4j:properties><log4j:data name="k" value="1" />' +
      '<log4j:data name="p" value="radio" /><log4j:data name="log4japp" value="app" />' +
      '<log4j:data name="log4jmachinename" value="gw-test" /></log4j:properties></log4j:event>',
  );
});

t.test("XML stays well-formed and gives any text back", async (t) => {
  const attributes = { a: "${message}" };
  for (const layout of [
    {
      type: "xml",
      attributes,
      element_value: "${message}",
      include_event_properties: true,
      properties_element_name: "{0}",
    },
    { type: "log4j_xml", write_throwable_cdata: true },
  ]) {
    const { render } = await compile(layout);
    const survives = (text) => {
      const values = parseXml(render(record(text, { logger: text, exception: text, properties: { [text]: text } })));
      const wanted = text.replace(/[\0-\x08\v\f\x0e-\x1f\ufffe\uffff]/g, "\ufffd");
      return values.filter((value) => value === wanted).length >= 3;
    };
    t.doesNotThrow(() => fc.assert(fc.property(anyText.filter(Boolean), survives)));
  }
});

t.test("layouts compose", async (t) => {
  const json = { type: "json", attributes: { m: "${message}" } };
  const layout = { type: "compound", layouts: ["${level} ", json] };
  const framed = await compile({ type: "LayoutWithHeaderAndFooter", header: "[", footer: "]", layout });
  t.strictSame(
    [framed.header, framed.render, framed.footer].map((part) => part(record("x"))),
    ["[", 'Info { "m": "x" }', "]"],
  );
});

t.test("a bad layout is explained at its key", async (t) => {
  for (const [layout, message] of [
    [{ type: "jsno" }, /layout\.type: .*Did you mean "json"/],
    [{ columns: {} }, /layout\.type: is missing/],
    [{ type: "csv" }, /layout: has no columns/],
    [{ type: "csv", colums: {} }, /layout\.colums: .*Did you mean "columns"/],
    [{ type: "json", attributes: [{ name: "a", layout: "${levle}" }] }, /layout\.attributes\.0\.layout: .*levle/],
    [{ type: "xml", element_name: "a b" }, /element_name: "a b" is not an XML name/],
  ]) {
    await t.rejects(compile(layout), { message });
  }
});
