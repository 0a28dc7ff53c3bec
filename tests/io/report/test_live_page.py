"""The live page and `status`, on records that the test itself keeps writing."""

import pytest
from support.browser import PHONE, fits, tab_to
from support.synthetic_logs import lab_log

import heliotest
from heliotest.engine.data.events import Event
from heliotest.io.host import answers
from heliotest.io.record import Record

TASK = {"task": {"test": "steady-state", "label": "point at 37 C", "inlet": 37.1}}


def running(finished, folder):
    """An open record with no sample yet, and the samples of `finished` to feed it."""
    with Record.open(finished) as done:
        header, samples = done.header | {"source": "rig"}, done.samples()
    folder.mkdir(exist_ok=True)
    record = Record.create(folder, header)
    record.add_event(Event(samples.time[0], "run", "started", data={"started": True}))
    record.commit()
    return record, samples


def feed(record, samples, state, specimen=""):
    record.add_samples(samples)
    record.add_event(Event(samples.time[0], "decision", "point at 37 C", specimen, TASK))
    record.add_event(Event(samples.time[0], "state", state, specimen))
    record.commit()


def on_first_screen(page, part):
    box = part.bounding_box()
    return fits(page) and box["y"] >= 0 and box["y"] + box["height"] <= page.viewport_size["height"]


@pytest.fixture(scope="module")
def pair(cli, tmp_path_factory):
    return lab_log.analyze(cli, tmp_path_factory.mktemp("pair"), setup=lab_log.PAIR)[0]


def test_a_phone_and_status_say_the_same_sentence(cli, page, workbench, tmp_path):
    record, samples = running(workbench.folder / "lab", tmp_path)
    page.set_viewport_size(PHONE)

    def says(sentence):
        with heliotest.watch(tmp_path, port=0) as live:
            page.goto(live.url)
        assert page.locator(".now").inner_text() == sentence
        assert on_first_screen(page, page.locator(".now"))
        assert sentence in cli("status", tmp_path).out.splitlines()

    with record:
        says("Starting up; waiting for the first readings.")
        feed(record, samples.take(slice(20)), "steady-state: settling")
        says("Settling at 37 °C; no point yet, as one needs 10 min of readings.")
        assert not page.locator("main").locator(".fail, .bad").count()
        feed(record, samples.take(slice(20, 450)), "steady-state: measuring")
        says("Measuring at 37 °C; no point from the last 10 min: wind 7 m/s, limit 4.5.")
        feed(record, samples.take(slice(450, 700)), "steady-state: measuring")
        assert "every rule is met" in heliotest.run_state(tmp_path).sentences[""]
        record.add_event(Event(samples.time[700], "alarm", "a storm", data={"id": "storm"}))
        feed(record, samples.take(slice(700, 710)), "safe")
        says("Halted by an alarm, so no point is being taken: a storm.")
        assert page.locator(".alarm").bounding_box()["y"] < page.locator(".now").bounding_box()["y"]
        assert cli("status", tmp_path).out.startswith("ALARM a storm\n")


def test_the_keyboard_answers_one_prompt_in_the_workbench(page, workbench, empty_workbench):
    record, samples = running(workbench.folder / "lab", folder := empty_workbench.folder / "my run")
    prompts = [{"actuator": "cover", "text": lab_log.HOSTILE}, {"actuator": "fan", "text": "start the fan"}]
    with record:
        for prompt in prompts:
            record.add_event(Event(samples.time[0], "prompt", prompt["text"], data=prompt))
        record.save_snapshot({"prompts": prompts})
        record.commit()
        page.goto(f"{empty_workbench.url}live/my%20run")
        assert page.get_by_role("link", name="Results and audit").get_attribute("href") == "/jobs/my%20run"
        tab_to(page, page.get_by_role("button").first)
        record.add_samples(samples.take(slice(5)))
        record.commit()
        page.get_by_text("Last sample").wait_for()
        page.keyboard.press("Enter")
        page.get_by_text("Sent.").wait_for()
        assert answers.collect(folder) == [("cover", lab_log.HOSTILE)] and not page.locator("img").count()
        outdated = {"actuator": "fan", "text": "stop the fan"}
        assert empty_workbench.ask("/live/my%20run/ack", outdated).status == 409
    assert empty_workbench.ask("/live/my%20run/ack", prompts[1]).status == 409
    assert answers.collect(folder) == []


def test_several_specimens_have_a_summary_and_links_both_ways(page, pair, tmp_path):
    page.goto((pair / "report.html").as_uri())
    page.get_by_role("link", name="B 2").click()
    page.get_by_role("link", name="All specimens").click()
    assert page.url == (pair / "report.html").as_uri()

    record, samples = running(pair, tmp_path)
    page.set_viewport_size(PHONE)
    with record:
        record.add_event(Event(samples.time[0], "state", "finished", "B 2"))
        feed(record, samples.take(slice(450)), "steady-state: measuring", "A")
        with heliotest.watch(tmp_path, port=0) as live:
            page.goto(live.url)
    summary = page.locator("#summary")
    windy, done = summary.locator(".now").all_inner_texts()
    assert windy.endswith("wind 7 m/s, limit 4.5.") and done == "Done: nothing is left to measure."
    summary.get_by_role("link", name="B 2").click()
    assert on_first_screen(page, page.get_by_role("heading", name="B 2"))
    page.get_by_role("link", name="All specimens").last.click()
    assert on_first_screen(page, summary)
