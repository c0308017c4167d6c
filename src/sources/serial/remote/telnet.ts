/** Telnet's framing and its haggling over options (RFC 854). It gives the same however bytes are split. No I/O. */

const [SE, SB, WILL, WONT, DO, DONT, IAC] = [240, 250, 251, 252, 253, 254, 255];
const [NUL, CR] = [0, 13];
const [BINARY, NO_GO_AHEAD, TIMING_MARK] = [0, 3, 6];
/** One that is longer has lost its end, and must not swallow the device's output for good. */
const MAX_SUBNEGOTIATION_BYTES = 4096;

export interface TelnetEvents {
  /** The bytes are valid only during the call. */
  onData(bytes: Buffer): void;
  /** The peer has agreed that we use an option. */
  onAgreed(option: number): void;
  onSubnegotiation(option: number, body: Buffer): void;
  send(bytes: Buffer): void;
}

export function startsLikeTelnet(bytes: Buffer): boolean {
  return [0, 3].every((at) => bytes[at] === IAC && bytes[at + 1]! >= WILL && bytes[at + 1]! <= DONT);
}

/** The options of one direction, and the verbs that we say of them. */
interface Side {
  states: Map<number, "asked" | "on" | "off">;
  yes: number;
  no: number;
}

function doubleIac(bytes: Buffer): string {
  return bytes.toString("latin1").replaceAll("\xff", "\xff\xff");
}

export class Telnet {
  /** Whether the peer has shown that it answers `probe`. */
  answersProbes = false;
  readonly #ours: Side;
  readonly #theirs: Side;
  /** IAC after one of those, a verb while its option is to come, and otherwise undefined. */
  #command: number | undefined;
  #subnegotiation: number[] | undefined;
  #isAfterCr = false;

  /** Asks for a transparent link with one more option, and refuses all others. */
  constructor(
    option: number,
    private readonly events: TelnetEvents,
  ) {
    const asking = (): Side["states"] => new Map([BINARY, NO_GO_AHEAD, option].map((wanted) => [wanted, "asked"]));
    this.#ours = { states: asking(), yes: WILL, no: WONT };
    this.#theirs = { states: asking(), yes: DO, no: DONT };
    this.#theirs.states.set(option, "off");
  }

  greet(): void {
    const requests = [this.#ours, this.#theirs].flatMap(({ states, yes }) =>
      [...states].flatMap(([option, state]) => (state === "asked" ? [IAC, yes, option] : [])),
    );
    this.events.send(Buffer.from(requests));
    this.probe();
  }

  /** Asks something that changes nothing, and that the peer must answer whether it knows it or not (RFC 860). */
  probe(): void {
    this.events.send(Buffer.of(IAC, DO, TIMING_MARK));
  }

  subnegotiate(option: number, body: Buffer): void {
    this.events.send(Buffer.from([IAC, SB, option, ...Buffer.from(doubleIac(body), "latin1"), IAC, SE]));
  }

  encode(data: Buffer): Buffer {
    const text = doubleIac(data);
    return Buffer.from(this.#ours.states.get(BINARY) === "off" ? text.replace(/\r(?!\n)/g, "\r\0") : text, "latin1");
  }

  push(bytes: Buffer): void {
    for (let at = 0; at < bytes.length;) {
      if (this.#command !== undefined) this.#takeCommand(bytes[at++]!);
      else if (bytes[at] === IAC) this.#command = bytes[at++];
      else if (this.#subnegotiation) this.#takeByte(bytes[at++]!);
      else {
        const found = bytes.indexOf(IAC, at);
        this.#takeData(bytes.subarray(at, (at = found < 0 ? bytes.length : found)));
      }
    }
  }

  #takeByte(byte: number): void {
    if (!this.#subnegotiation) this.#takeData(Buffer.of(byte));
    else if (this.#subnegotiation.push(byte) > MAX_SUBNEGOTIATION_BYTES) this.#subnegotiation = undefined;
  }

  #takeData(data: Buffer): void {
    const wasAfterCr = this.#isAfterCr;
    this.#isAfterCr = data.at(-1) === CR;
    if (this.#theirs.states.get(BINARY) === "on") return this.events.onData(data);
    // Outside binary mode, a NUL is put after each lone CR.
    const isPadding = (byte: number, at: number): boolean => byte === NUL && (at ? data[at - 1] === CR : wasAfterCr);
    this.events.onData(Buffer.from(data.filter((byte, at) => !isPadding(byte, at))));
  }

  #takeCommand(byte: number): void {
    const [command, body] = [this.#command!, this.#subnegotiation];
    this.#command = undefined;
    if (command !== IAC) return this.#negotiate(command, byte);
    if (byte === IAC) return this.#takeByte(byte);
    this.#subnegotiation = byte === SB ? [] : undefined;
    if (byte >= WILL) this.#command = byte;
    if (byte === SE && body?.length) this.events.onSubnegotiation(body[0]!, Buffer.from(body.slice(1)));
  }

  /** Only a change is answered, since two peers that confirmed each other's confirmations would never stop. */
  #negotiate(verb: number, option: number): void {
    const side = verb === DO || verb === DONT ? this.#ours : this.#theirs;
    if (side === this.#theirs && option === TIMING_MARK) return void (this.answersProbes = true);
    const [isYes, state] = [verb === DO || verb === WILL, side.states.get(option)];
    if (state === undefined) return isYes ? this.events.send(Buffer.of(IAC, side.no, option)) : undefined;
    const next = isYes ? "on" : "off";
    if (state === next) return;
    side.states.set(option, next);
    if (state !== "asked") this.events.send(Buffer.of(IAC, isYes ? side.yes : side.no, option));
    if (isYes && side === this.#ours) this.events.onAgreed(option);
  }
}
