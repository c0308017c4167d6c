/** Sets a remote port's rate, framing and lines over Telnet, and keeps track of what its server confirms. No I/O. */
import type { LineSettings } from "../../../platform/serial-port.js";
import { Telnet, type TelnetEvents } from "./telnet.js";

const COM_PORT = 44;
const [SET_BAUDRATE, SET_DATASIZE, SET_PARITY, SET_STOPSIZE, SET_CONTROL, SUSPEND, RESUME] = [1, 2, 3, 4, 5, 8, 9];
/** The server's commands are the client's plus this. */
const FROM_SERVER = 100;
const PARITY = { none: 1, odd: 2, even: 3 };
const FLOW_CONTROL = { none: 1, software: 2, hardware: 3 };
const LINES = { dtr: { on: 8, off: 9 }, rts: { on: 11, off: 12 } };

export interface RemoteSettings extends LineSettings {
  dtr?: boolean;
  rts?: boolean;
  ignoresControlAnswers: boolean;
}

interface Events extends Pick<TelnetEvents, "onData" | "send"> {
  /** The server has answered for a setting. What follows an answer for the rate was read at that rate. */
  onAnswer(isForRate: boolean): void;
}

function rateCommand(baudRate: number): Buffer {
  const command = Buffer.of(SET_BAUDRATE, 0, 0, 0, 0);
  command.writeUInt32BE(baudRate, 1);
  return command;
}

export class Rfc2217 {
  readonly telnet: Telnet;
  isAgreed = false;
  /** While the server has asked for a pause in what we send. */
  isSuspended = false;
  /** The commands that the server has yet to repeat, by their options' names. */
  readonly #unconfirmed = new Map<string, Buffer>();

  constructor(
    private readonly settings: RemoteSettings,
    private readonly events: Events,
  ) {
    this.telnet = new Telnet(COM_PORT, {
      ...events,
      onAgreed: (option) => option === COM_PORT && this.#sendSettings(),
      onSubnegotiation: (option, body) => option === COM_PORT && body.length > 0 && this.#hear(body),
    });
  }

  get unconfirmed(): string[] {
    return [...this.#unconfirmed.keys()];
  }

  setBaudRate(baudRate: number): void {
    this.settings.baudRate = baudRate;
    if (this.isAgreed) this.#set("baud", rateCommand(baudRate));
  }

  #sendSettings(): void {
    const { settings } = this;
    this.isAgreed = true;
    this.setBaudRate(settings.baudRate);
    this.#set("data_bits", Buffer.of(SET_DATASIZE, settings.dataBits));
    this.#set("parity", Buffer.of(SET_PARITY, PARITY[settings.parity]));
    this.#set("stop_bits", Buffer.of(SET_STOPSIZE, settings.stopBits));
    this.#set("flow_control", Buffer.of(SET_CONTROL, FLOW_CONTROL[settings.flowControl]));
    for (const line of ["dtr", "rts"] as const)
      if (settings[line] !== undefined)
        this.#set(line, Buffer.of(SET_CONTROL, LINES[line][settings[line] ? "on" : "off"]));
  }

  #set(name: string, command: Buffer): void {
    if (command[0] !== SET_CONTROL || !this.settings.ignoresControlAnswers) this.#unconfirmed.set(name, command);
    this.telnet.subnegotiate(COM_PORT, command);
  }

  #hear(answer: Buffer): void {
    const code = answer[0]! - FROM_SERVER;
    if (code === SUSPEND || code === RESUME) this.isSuspended = code === SUSPEND;
    if (code < SET_BAUDRATE || code > SET_CONTROL) return;
    // Some servers pad their answers.
    for (const [name, command] of this.#unconfirmed)
      if (command[0] === code && command.subarray(1).equals(answer.subarray(1, command.length)))
        this.#unconfirmed.delete(name);
    this.events.onAnswer(code === SET_BAUDRATE);
  }
}
