// Every page works without this. It adds live progress, findings, and word that a form was sent.
"use strict";

function showBusy(form) {
  const status = form.querySelector("[role=status]");
  form.addEventListener("submit", ({ submitter }) => {
    // A draft is downloaded, so no new page would take the message away.
    status.textContent = submitter?.name === "draft" ? "" : form.dataset.busy;
    if (form.elements.ticket) showProgress(form.elements.ticket.value, status);
  });
  addEventListener("pageshow", () => { status.textContent = ""; });
}

async function showProgress(ticket, status) {
  while (status.textContent) {
    await new Promise((wake) => setTimeout(wake, 700));
    const text = await fetch(`/progress/${ticket}`).then((a) => (a.ok ? a.text() : ""), () => "");
    if (text && status.textContent) status.textContent = text;
  }
}

// Tab goes through every case of a timeline. The arrow keys are the short way.
function moveByArrows(event) {
  const links = (part) => [...part.querySelectorAll("a:not([tabindex])")];
  const rows = [...event.currentTarget.querySelectorAll("tr")].map(links).filter((row) => row.length);
  const step = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] }[event.key];
  const at = rows.findIndex((row) => row.includes(event.target));
  if (!step || at < 0 || event.altKey) return;
  const row = rows[at + step[0]] ?? rows[at];
  row[Math.min(rows[at].indexOf(event.target) + step[1], row.length - 1)]?.focus();
  event.preventDefault();
}

// A link may lead to a field within a closed section.
function reveal(id) {
  const target = document.getElementById(id);
  for (let part = target?.closest("details"); part; part = part.parentElement.closest("details")) {
    part.open = true;
  }
}

function renew(region, html) {
  const focused = region.contains(document.activeElement) && document.activeElement.href;
  const scrolled = region.querySelector(".scroll").scrollLeft;
  region.innerHTML = html;
  region.querySelector(".scroll").scrollLeft = scrolled;
  [...region.querySelectorAll("a")].find((a) => a.href === focused)?.focus({ preventScroll: true });
}

// Its badge, buttons and tabs no longer mean anything.
function showDeleted(region, contact) {
  [region, ...document.querySelectorAll("main form, main details, main .tabs")].forEach((part) => part.remove());
  contact.textContent = "This campaign has been deleted.";
  contact.hidden = false;
}

async function follow(region) {
  const contact = document.getElementById("contact");
  let shown = "";
  for (let pause = 500; ; ) {
    await new Promise((wake) => setTimeout(wake, pause));
    if (document.hidden) continue;
    const asked = performance.now();
    try {
      const answer = await fetch(region.dataset.live);
      if (answer.redirected) return location.reload();
      if (answer.status === 404) return showDeleted(region, contact);
      if (!answer.ok) throw new Error(answer.statusText);
      const html = await answer.text();
      if (html !== shown) renew(region, (shown = html));
      if (region.querySelector("[data-ended]")) return location.reload();
      contact.hidden = true;
    } catch {
      contact.textContent = "The server or its database does not answer. Still trying.";
      contact.hidden = false;
    }
    // A large campaign takes longer to sum, so it is asked about less often.
    pause = Math.min(Math.max(1000, 10 * (performance.now() - asked)), 10000);
  }
}

async function showFindings(section) {
  section.hidden = false;
  try {
    const report = await (await fetch(section.dataset.findings)).json();
    const items = [...report.findings, ...report.cautions].map((sentence) =>
      Object.assign(document.createElement("li"), { textContent: sentence }));
    section.querySelector("ul").replaceChildren(...items);
  } catch {
    section.hidden = true;
  }
}

// A new hospital is most likely where its manager's browser is.
function suggestZone(choice) {
  const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
  if ([...choice.options].some((option) => option.value === zone)) choice.value = zone;
}

document.querySelectorAll("[data-suggest-zone] select").forEach(suggestZone);
document.querySelectorAll("form[data-busy]").forEach(showBusy);
document.querySelectorAll(".timeline").forEach((own) => own.addEventListener("keydown", moveByArrows));
document.querySelectorAll("[data-print]").forEach((button) => {
  button.hidden = false;
  button.addEventListener("click", () => print());
});
document.querySelectorAll("[data-live]").forEach(follow);
document.querySelectorAll("[data-findings]").forEach(showFindings);
document.querySelectorAll("a[href^='#']").forEach((link) =>
  link.addEventListener("click", () => reveal(link.hash.slice(1))));
