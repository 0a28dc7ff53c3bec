// Follows work on the server in a progress panel, whose button cancels it.
import { call } from "./workbench.js";

const POLL_MS = 300;

/** Gives the work's last news: its state is done, failed or cancelled. */
export async function follow(id, panel) {
  const step = panel.querySelector(".step");
  const say = (text) => step.textContent !== text && (step.textContent = text);
  panel.querySelector("button").onclick = () => call(`/work/${id}`, undefined, { method: "DELETE" }).catch(() => {});
  for (;;) {
    try {
      const news = await call(`/work/${id}`);
      if (news.state !== "working") return news;
      say(news.step);
    } catch (error) {
      // Without an answer the work may well go on, so keep asking.
      if (error.detail?.message) return { state: "failed", error: { field: "", message: error.message } };
      say(error.message);
    }
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}
