"""The live page, driven as a user would."""

import math
import re

from playwright.sync_api import expect


def settled(page, name):
    plot = page.locator(f"#plot-{name}")
    expect(plot).to_have_attribute("aria-busy", "false")
    expect(plot.locator(".failure")).to_be_empty()
    return plot


def command(plot):
    return plot.locator("details pre")


def test_an_error_shows_at_its_line_and_edits_survive_a_reload(page, server):
    expect(page.locator("#title")).to_have_text("Harvested <b>prey</b>")
    expect(settled(page, "series").locator(".summary")).to_contain_text("swings")
    page.fill("#text", server.text.replace("- m*y", "- mm*y"))
    expect(page.locator("#marked .wrong")).to_contain_text("y' =")
    expect(page.locator("#error")).to_contain_text("`mm`")
    edited = server.text.replace("K = 4", "K = 2")
    page.fill("#text", edited)
    expect(page.locator("#error")).to_be_empty()
    page.reload()
    expect(page.locator("#text")).to_have_value(edited)
    # At K = 2 the start is the equilibrium.
    expect(page.locator("#plot-series .summary")).to_contain_text("x stays at 1")
    assert (server.folder / "mine.pop").read_text() == server.text


def test_plots_follow_a_slider_by_mouse_and_by_keyboard(page):
    before = settled(page, "series").locator("svg").inner_html()
    box = page.locator("#slider-K").bounding_box()
    page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.2 * box["width"], box["y"] + box["height"] / 2, steps=20)
    page.mouse.up()
    page.keyboard.press("ArrowRight")
    value = page.input_value("#slider-K")
    assert 1 < float(value) < 3
    expect(command(page.locator("#plot-series"))).to_contain_text(f"--set K={value}")
    assert settled(page, "series").locator("svg").inner_html() != before


def test_a_click_or_enter_starts_a_trajectory(page):
    plot = settled(page, "phase")
    plot.locator(".stage").click(position={"x": 300, "y": 150})
    expect(command(plot)).to_contain_text(re.compile(r"--start x=[\d.]+,y=[\d.]+"))
    page.keyboard.press("ArrowLeft")
    page.keyboard.press("Enter")
    expect(command(plot)).to_contain_text(re.compile(r"--start .* --start "))
    settled(page, "phase")


def test_a_zoom_is_recomputed_at_its_own_scale(page):
    page.select_option("#gallery", "logistic-map")
    expect(page.locator("#title")).to_contain_text("logistic")
    for tab, name in [("Orbit diagram", "orbit"), ("Two parameters", "plane")]:
        page.get_by_role("tab", name=tab).click()
        plot = settled(page, name)

        def interval(plot=plot):
            return [float(end) for end in re.search(r"a=([\d.]+):([\d.]+)", command(plot).text_content()).groups()]

        (low, high), box = interval(), plot.locator(".stage").bounding_box()
        page.mouse.move(box["x"] + 0.6 * box["width"], box["y"] + 0.2 * box["height"])
        page.mouse.down()
        page.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + 0.6 * box["height"], steps=3)
        page.mouse.up()
        settled(page, name)
        assert low + 0.5 * (high - low) < interval()[0] < interval()[1] < high
        page.get_by_role("button", name="Zoom out").click()
        settled(page, name)
        assert interval() == [low, high]


def test_the_flow_becomes_a_map_with_a_step_and_an_automaton(page):
    page.get_by_role("button", name="Map", exact=True).click()
    page.get_by_label("The value of dt").fill("2")
    page.keyboard.press("Enter")
    expect(command(page.locator("#plot-series"))).to_contain_text("--set dt=2")
    settled(page, "series")
    page.get_by_role("button", name="Automaton").click()
    expect(page.locator("#equations")).to_contain_text("max")
    settled(page, "series")


def test_a_dropped_table_is_fitted(page):
    page.fill("#text", "param r = 1, K = 50\ninit N = 10\nN' = r*N*(1 - N/K)")
    expect(page.locator("#slider-N")).to_be_visible()
    rows = "".join(f"{t},{200 / (1 + 19 * math.exp(-0.6 * t))}\n" for t in range(12))
    script = "text => { const d = new DataTransfer(); d.items.add(new File([text], 'counts.csv')); return d }"
    page.dispatch_event("body", "drop", {"dataTransfer": page.evaluate_handle(script, "day,N\n" + rows)})
    expect(command(settled(page, "fit"))).to_contain_text("fit mine.pop counts.csv")
    page.get_by_role("button", name="Move the sliders").click()
    expect(page.get_by_label("The value of K")).to_have_value("200")
    expect(page.get_by_label("The value of r")).to_have_value("0.6")


def test_saving_asks_before_it_replaces_the_file(page, server):
    plot = settled(page, "series")
    for name, start in [("SVG", b"<svg"), ("PNG", b"\x89PNG"), ("CSV", b"t,x,y\n0,1,1\n")]:
        with page.expect_download() as download:
            plot.get_by_role("button", name=name).click()
        assert download.value.path().read_bytes().startswith(start)
    page.get_by_label("The value of K").fill("7")
    page.keyboard.press("Enter")
    page.click("#save")
    page.click("#save-here")
    expect(page.locator("#saving-message")).to_contain_text("exists already")
    assert (server.folder / "mine.pop").read_text() == server.text
    page.click("#replace")
    expect(page.locator("#saving-message")).to_contain_text("Saved")
    assert "K = 7" in (server.folder / "mine.pop").read_text()


def test_a_narrow_dark_window_needs_no_sideways_scrolling(page):
    page.set_viewport_size({"width": 375, "height": 700})
    page.click("#theme")
    expect(page.locator("#plot-series svg path").first).to_have_attribute("fill", "#16181d")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
