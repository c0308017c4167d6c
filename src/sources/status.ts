/** What a source adds to its status. */
export interface SourceDetails {
  path?: string;
  baud?: number;
}
