// A TCP relay between VS Code's window and its server. It can delay what the window sends, to
// imitate a slow connection to a remote workspace.

import { once } from "node:events";
import * as net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

const HOST = "127.0.0.1";
const DELAY_MS = 1000;

function connect(window: net.Socket, port: number, isSlow: () => boolean): void {
  const workspace = net.connect({ host: HOST, port, noDelay: true });
  workspace.pipe(window);
  let lastSent = Promise.resolve();
  window.on("data", (bytes) => {
    const delay = isSlow() ? sleep(DELAY_MS) : undefined;
    lastSent = Promise.all([lastSent, delay]).then(() => {
      workspace.write(bytes);
    });
  });
  // Either socket can be closed at any time, which must not fail the tests.
  window.on("error", () => undefined);
  window.on("close", () => workspace.destroy());
  workspace.on("error", () => window.destroy());
}

/** Starts a relay to `port` and returns its own port. It delays the window while `isSlow` holds. */
export async function relayTo(port: number, isSlow: () => boolean): Promise<number> {
  const relay = net.createServer({ noDelay: true }, (window) => {
    connect(window, port, isSlow);
  });
  relay.listen(0, HOST).unref();
  await once(relay, "listening");
  return (relay.address() as net.AddressInfo).port;
}
