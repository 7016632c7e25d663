/** Of the shims and of the record. Every later release must go on serving the earlier formats. */
export const HOOKS_FORMAT = 1;
