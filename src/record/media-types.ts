/** What the http target and the http source call `format: blocks`. */
export const BLOCKS_TYPE = "application/vnd.logferry.blocks";
