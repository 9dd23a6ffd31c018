// A link to a table or figure opens the folds and tabs that it lies in.
(() => {
  const reveal = () => {
    const target = document.getElementById(location.hash.slice(1));
    if (!target?.id.startsWith("result-")) return;
    for (let node = target; node; node = node.parentElement) {
      if (node.matches("details")) node.open = true;
      if (node.matches(".sd-tab-content")) node.previousElementSibling.control.checked = true;
    }
    target.scrollIntoView();
  };
  addEventListener("hashchange", reveal);
  addEventListener("load", async () => {
    await window.MathJax?.startup?.promise; // typesetting moves the page
    reveal();
  });
  // A second click on the same link changes no address.
  addEventListener("click", (event) => event.target.href === location.href && reveal());
})();
