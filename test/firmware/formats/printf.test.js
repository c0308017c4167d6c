import { join } from "node:path";
import { writeFileSync } from "node:fs";
import t from "tap";
import { parsePrintf, printf } from "../../../dist/firmware/formats/printf.js";
import { temporaryFolder } from "../../support/folders.js";
import { HOST, run } from "../support.js";

const format = (text, ...values) => printf(parsePrintf(text), { next: () => values.shift() }, []);

t.test("stars, strings, characters and pointers", async (t) => {
  t.equal(format("%*d|%*d|%.*f|%.*s", 4, 7, -4, 7, 1, 2.25, -1, "all"), "   7|7   |2.2|all");
  t.equal(format("%-4s|%4.2s|%3c|%p|%12p", "é", "héllo", 65, 255, 2n ** 32n), "é   |  hé|  A|0xff| 0x100000000");
  t.equal(format("100%% %y %"), "100% %y %");
  t.equal(format("%#x %+u", 0, 5), "0x0 +5", "as the vendors' decoders have it");
  t.equal(format("%999999999d%.*f", 1, 2 ** 30, 1).length, 2050, "widths are bounded");
});

t.test("numbers come out as the C library's do, under every flag, width and precision", HOST, async (t) => {
  const doubles = [
    0,
    -0,
    0.5,
    2.5,
    0.125,
    -1.005,
    9.9999995,
    100,
    1e-5,
    123456.789,
    1e23,
    1.7e308,
    5e-324,
    -Infinity,
    NaN,
  ];
  const inC = (value) =>
    Object.is(value, -0) ? "-0.0" : Number.isFinite(value) ? value.toExponential() : `${value}`.toUpperCase();
  const shapes = ["", "-", "+", " ", "#", "0", "+0", "-#"].flatMap((flags) =>
    ["", "12", ".0", ".2", "9.3", ".120"].map((size) => `%${flags}${size}`),
  );
  const groups = [
    ["double", [..."fFeEgGaA"], doubles, inC],
    ["long long", ["lld", "lli"], [0, 7, -42, -(2n ** 63n) + 1n], (value) => `${value}`],
    ["unsigned long long", ["llu", "llo", "llx", "llX"], [1, 255, 2n ** 64n - 1n], (value) => `${value}u`],
  ].map(([type, letters, values, spell]) => {
    const own = type.startsWith("unsigned") ? shapes.filter((shape) => !/[+ ]/.test(shape)) : shapes;
    const formats = own.flatMap((shape) => letters.map((letter) => `${shape}${letter}|`));
    const code = `{ const char *f[] = {"${formats.join('","')}"}; ${type} v[] = {${values.map(spell)}};
      for (int i = 0; i < ${formats.length * values.length}; i++) printf(f[i / ${values.length}], v[i % ${values.length}]); }`;
    return { code, cases: formats.flatMap((text) => values.map((value) => [text, value])) };
  });
  const file = join(temporaryFolder(t), "printf");
  writeFileSync(
    `${file}.c`,
    `#include <math.h>\n#include <stdio.h>\nint main(void) { ${groups.map(({ code }) => code).join("")} }`,
  );
  await run("gcc", [`${file}.c`, "-o", file]);
  const wanted = (await run(file)).toString().split(/(?<=\|)/);
  const cases = groups
    .flatMap((group) => group.cases)
    .map(([text, value], index) => [text, value, format(text, value), wanted[index]]);
  t.strictSame(cases.filter(([, , ours, theirs]) => ours !== theirs).slice(0, 10), []);
  t.equal(cases.length, wanted.length);
});
