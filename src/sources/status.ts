/** What a source adds to its status. */
export interface SourceDetails {
  path?: string;
  baud?: number;
  /** The UUCP lock file that it holds for its port. */
  lock_file?: string;
  /** Programs that have its port open too. One that the agent's user may not see has neither name nor id. */
  other_readers?: { pid?: number; command?: string }[];
  /** How often it has been started again after a failure. */
  restarts?: number;
}
