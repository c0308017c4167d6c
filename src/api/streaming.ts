/** An answer of any size: the next chunk is made only once the transport asks for it. */

/** Marks a response that its transport sends piece by piece. */
export const STREAMED = { "transfer-encoding": "chunked" } as const;

/** A failure cuts the answer, and only `onFailure` learns why. */
export function streamOf(
  chunks: AsyncGenerator<Uint8Array>,
  onFailure: (error: unknown) => void,
): ReadableStream<Uint8Array> {
  return new ReadableStream<Uint8Array>(
    {
      async pull(controller) {
        const next = await chunks.next().catch((error) => {
          onFailure(error);
          throw error;
        });
        if (next.done) controller.close();
        else controller.enqueue(next.value);
      },
      cancel: () => void chunks.return(undefined).catch(() => {}),
    },
    { highWaterMark: 0 },
  );
}
