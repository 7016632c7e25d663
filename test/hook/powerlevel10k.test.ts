// Runs where DEVSHELL_TEST_POWERLEVEL10K names a checkout of the theme. courtesy.test.ts has a stand-in for it.

import { expect, test } from "bun:test";
import { HOOK } from "../harness/index.ts";
import { allowed, until } from "./scenario.ts";

const THEME = process.env.DEVSHELL_TEST_POWERLEVEL10K;
const WARNING = "Console output during zsh initialization detected";
const INSTANT_PROMPT = ".cache/p10k-instant-prompt-$USERNAME.zsh";

function themed(box, cwd, more = "") {
  const rc = `[[ ! -r ~/${INSTANT_PROMPT} ]] || source ~/${INSTANT_PROMPT}
    POWERLEVEL9K_INSTANT_PROMPT=verbose POWERLEVEL9K_DISABLE_GITSTATUS=true
    POWERLEVEL9K_LEFT_PROMPT_ELEMENTS=(project) POWERLEVEL9K_RIGHT_PROMPT_ELEMENTS=()
    prompt_project() { p10k segment -t "in-\${DEVSHELL_NAME:-nothing}" }
    source ${THEME}/powerlevel10k.zsh-theme
    ${HOOK.zsh}
    ${more}`;
  return box.terminal("zsh", { rc, cwd });
}

test.if(!!THEME)("a terminal opens in a project without the instant prompt's warning", async () => {
  const box = allowed({ "app/devshell.toml": `name = "demo"\ndevshell.startup.s.text = "echo from-step"` });
  box.write("new/devshell.toml", "");
  // The theme has an instant prompt only for a folder that it has drawn a prompt in.
  for (const folder of ["app", "new"]) {
    await themed(box, folder);
    await until(() => box.bash(`grep -q /${folder}: "$HOME"/.cache/p10k-*/prompt-*`).code === 0);
  }
  await (await themed(box, "app", "echo noise")).waitFor(WARNING);

  const t = await themed(box, "app");
  await t.waitFor(/from-step\n.*Welcome to demo.*in-demo/s);
  await t.run("cd ..");
  await t.waitFor("in-nothing");
  const stranger = await themed(box, "new");
  await stranger.waitFor("is not allowed yet");
  expect(t.screen + stranger.screen).not.toContain(WARNING);
});
