/** The exit statuses besides 0. */
export const CHECK_FAILED = 1;
export const BAD_INPUT = 2;
export const NOT_COMPLETED = 3;
export const INTERRUPTED = 130;
