import { expect, test } from "bun:test";
import { variablesRead } from "../../src/host/bash.ts";

test.each([
  ['echo $A "${B:-$C}" ${#D} $1 $@', "A B C D"],
  ["echo '$NO' \\$NEITHER # $NOR", ""],
  ["x=$(cat `echo $A`) && echo $((B + 1)); [[ -v C ]]", "A B C"],
  ["cat <<E\n$A\nE\ncat <<'E'\n$NO\nE", "A"],
  ["printenv A; eval 'echo $B'; sh -ec 'echo $C'; trap 'rm $D' EXIT", "A B C D"],
  ['if true; then echo "$A', "A"],
])("the variables that %j reads", (text, names) => {
  expect(variablesRead(text).join(" ")).toBe(names);
});
