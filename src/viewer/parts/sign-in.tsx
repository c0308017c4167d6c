import type { JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { access } from "../state/api.js";

export function SignIn({ denial }: { denial: string }): JSX.Element {
  const field = useRef<HTMLInputElement>(null);
  useLayoutEffect(() => field.current!.focus(), []);
  const submit = (event: Event): void => {
    event.preventDefault();
    access.signIn(field.current!.value.trim().replace(/^Bearer +/i, ""));
  };
  // The field has no name, so not even a plain submission could put the token in a URL.
  return (
    <form class="sign-in" onSubmit={submit}>
      <img src="favicon.svg" alt="" width="40" height="40" />
      <h1>This gateway needs a token</h1>
      <input
        ref={field}
        type="password"
        aria-label="Token"
        placeholder="Token or JWT"
        autocomplete="current-password"
        pattern="[ -~]+"
        title="A token has only ASCII characters."
        required
      />
      <button class="primary">Sign in</button>
      {denial && <p role="alert">{denial}</p>}
      <small>It is kept until you close this tab.</small>
    </form>
  );
}
