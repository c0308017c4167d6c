/** Adds the target type `append`, which adds lines to a file. Batching, retry and overflow are the agent's. */
const { appendFile } = require("node:fs/promises");

module.exports = {
  targets: [
    {
      type: "append",
      options: {
        path: { type: "path", required: true, description: "The file to add to." },
        layout: { type: "layout", default: "${level} ${message}" },
      },
      async write(records, { path, layout }) {
        await appendFile(path, records.map((record) => `${layout(record)}\n`).join(""));
      },
    },
  ],
};
