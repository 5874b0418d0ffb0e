import pytest


@pytest.fixture
def visit(browser, tmp_path):
    page, problems = browser.new_page(viewport={"width": 390, "height": 800}, offline=True), []
    page.set_default_timeout(120_000)
    page.on("pageerror", lambda error: problems.append(error))
    page.on(
        "request", lambda request: problems.extend([request.url] * (not request.url.startswith(("file:", "data:"))))
    )

    def opened(run, drawn="#fan .scatterlayer path"):
        page.goto(run.report(tmp_path / "report.html").as_uri())
        page.wait_for_selector(drawn)
        return page

    yield opened
    assert not problems
    assert page.evaluate("window.hacked") is None
    page.close()
