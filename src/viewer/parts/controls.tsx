import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";

const ICONS = {
  pause: "M5.5 3v10M10.5 3v10",
  play: "M4.5 2.5v11l9-5.5z",
  download: "M8 2v8M4.5 7L8 10.5 11.5 7M2.5 13.5h11",
  theme: "M8 2a6 6 0 100 12A6 6 0 008 2v12M8 5h4.5M8 8h6M8 11h4.5",
  status: "M1.5 8h3l2-5 3 10 2-5h3",
  filter: "M2 4h12M4.5 8h7M6.5 12h3",
  help: "M5.5 5.5a2.5 2.5 0 114 2C8.5 8.2 8 8.7 8 10M8 13v.1",
  close: "M3.5 3.5l9 9M12.5 3.5l-9 9",
};

interface ToolProps {
  icon: keyof typeof ICONS;
  label: string;
  shortcut?: string;
  expanded?: boolean;
  onClick(): void;
  children?: ComponentChildren;
}

export function Tool({ icon, label, shortcut, expanded, onClick, children }: ToolProps): JSX.Element {
  const title = shortcut ? `${label} (${shortcut})` : label;
  return (
    <button type="button" class="tool" aria-label={label} title={title} aria-expanded={expanded} onClick={onClick}>
      <svg viewBox="0 0 16 16" aria-hidden="true">
        <path d={ICONS[icon]} />
      </svg>
      {children}
    </button>
  );
}

export function Dialog(props: { title: string; onClose(): void; children: ComponentChildren }): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  const close = (): void => dialog.current!.close();
  useLayoutEffect(() => dialog.current!.showModal(), []);
  return (
    <dialog
      ref={dialog}
      aria-label={props.title}
      onClose={props.onClose}
      onClick={(event) => event.target === dialog.current && close()}
    >
      <div>
        <h2>{props.title}</h2>
        {props.children}
        <Tool icon="close" label="Close" onClick={close} />
      </div>
    </dialog>
  );
}
