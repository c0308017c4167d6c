import { useLayoutEffect } from "preact/hooks";

/** Runs actions by key, unless the key belongs to a field, a focused button, a dialog or the browser. */
export function useShortcuts(actions: Record<string, () => void>): void {
  useLayoutEffect(() => {
    const press = (event: KeyboardEvent): void => {
      const target = event.target as HTMLElement;
      if (event.ctrlKey || event.metaKey || event.altKey || target.closest("dialog")) return;
      if (target.matches("input, select")) return void (event.key === "Escape" && target.blur());
      if (target.matches("button") && (event.key === "Enter" || event.key === " ")) return;
      if (!Object.hasOwn(actions, event.key)) return;
      event.preventDefault();
      actions[event.key]!();
    };
    addEventListener("keydown", press);
    return () => removeEventListener("keydown", press);
  });
}
