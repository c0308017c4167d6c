/** Adds ${hour}: the hour of the record, in the config's time zone. ${hour:clock=12} counts to twelve. */
export default {
  renderers: [
    {
      name: "hour",
      options: { clock: { type: "choice", choices: ["12", "24"], default: "24" } },
      create({ clock }, { zone }) {
        return ({ time }) => {
          const hour = new Date(time + zone.offsetMs(time)).getUTCHours();
          return clock === "12" ? hour % 12 || 12 : hour;
        };
      },
    },
  ],
};
