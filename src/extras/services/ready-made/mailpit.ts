import * as v from "valibot";
import { option } from "../../../config/schema/shapes.ts";
import { portSchema, readyMade, variable } from "./define.ts";

export const mailpit = readyMade({
  name: "mailpit",
  title: "Mailpit",
  description: "A mail server at `$SMTP_URL` that delivers nothing, and shows what it was sent at `$MAILPIT_URL`.",
  package: ["mailpit", "mailpit"],
  options: {
    port: option(portSchema, 'Its SMTP port, or "auto" for a free one in each checkout. Sets `SMTP_PORT`.', "auto"),
    ui_port: option(portSchema, "The port of its web page and API. Sets `MAILPIT_PORT`.", "auto"),
    login: option(v.boolean(), "Offers senders a login, and accepts any, for a client that insists on one.", false),
  },
  ports: { ui_port: "MAILPIT_PORT", port: "SMTP_PORT" },
  variables: (_, { passwordInUrl }) => ({
    SMTP_HOST: ["127.0.0.1"],
    SMTP_URL: ["smtp://127.0.0.1:", variable("SMTP_PORT")],
    MP_SENDMAIL_SMTP_ADDR: ["127.0.0.1:", variable("SMTP_PORT")],
    MAILPIT_URL: ["http://mailpit:", passwordInUrl, "@127.0.0.1:", variable("MAILPIT_PORT")],
  }),
  scripts: ({ login }) => ({
    // Reading mail takes the password. Sending takes none, and Nodemailer fails where it is offered a login and has none.
    start: `export MP_UI_AUTH=mailpit:$password MP_DISABLE_VERSION_CHECK=true
      exec "$bin/mailpit" --database "$data/mailpit.db" --listen "127.0.0.1:$MAILPIT_PORT" \\
        --smtp "127.0.0.1:$SMTP_PORT" --smtp-disable-rdns \\
        ${login ? "--smtp-auth-accept-any --smtp-auth-allow-insecure" : ""} "$@"`,
    ready: `: <"/dev/tcp/127.0.0.1/$SMTP_PORT" && : <"/dev/tcp/127.0.0.1/$MAILPIT_PORT"`,
  }),
  service: () => ({ url: "$MAILPIT_URL" }),
});
