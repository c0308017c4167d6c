import { useLayoutEffect, useReducer } from "preact/hooks";

/** State that lives outside the components, and tells them when to draw again. */
export class Observable extends EventTarget {
  protected changed(): void {
    this.dispatchEvent(new Event("change"));
  }
}

export function useObserved<T extends Observable>(observable: T): T {
  const [, redraw] = useReducer<number, unknown>((count) => count + 1, 0);
  useLayoutEffect(() => {
    observable.addEventListener("change", redraw);
    return () => observable.removeEventListener("change", redraw);
  }, [observable]);
  return observable;
}
