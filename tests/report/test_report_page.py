"""Drive the report in headless Chromium."""

import csv
import os
import shutil
from contextlib import contextmanager
from dataclasses import replace

import polars as pl
import pytest
from playwright.sync_api import expect, sync_playwright

from rvwarehouse import Warehouse
from rvwarehouse.report.html.content import write_report

QUIET = [
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
]  # fmt: skip
ODD_NAMES = ["<script>", "</script><b id=made>", "=1+1", '@SUM(A1),"x"', "{{ 7 * 7 }}", "$x^$"]


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        stop = pytest.fail if os.environ.get("RVW_NEED_BROWSER") else pytest.skip
        stop("no chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@contextmanager
def opened(browser, path):
    """The page, which must log no error and ask for nothing but itself."""
    page, faults, requests = browser.new_page(), [], []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(error.message))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(path.as_uri())
    page.wait_for_selector("#table .count")
    yield page
    assert faults == []
    assert [url for url in requests if not url.startswith("data:")] == [path.as_uri()]
    page.close()


def column(table, name):
    names = table.locator("th").all_text_contents()
    return table.locator(f"tbody td:nth-child({names.index(name) + 1})").all_text_contents()


def saved_csv(page, table):
    with page.expect_download() as download:
        table.get_by_role("button", name="Save as CSV").click()
    return list(csv.DictReader(download.value.path().read_text().splitlines()))


@pytest.fixture(scope="module")
def scan(demo_db, tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    with Warehouse(shutil.copy(demo_db, folder / "warehouse.duckdb")) as wh:
        rows = wh.test(all=True, trait="LDL", test="burden", save="scan")
        return rows, wh.report("scan", folder / "report.html", details=1).path


def test_search_sort_and_filter(browser, scan):
    rows, path = scan
    with opened(browser, path) as page:
        table, count = page.locator("#table"), page.locator("#table .count")
        expect(count).to_have_text(f"Rows 1 to 25 of {rows.height}")
        by_p = rows.sort("p", nulls_last=True, maintain_order=True)
        assert column(table, "gene") == by_p["gene"].head(25).to_list()
        assert column(table, "p")[0] == f"{by_p['p'][0]:.1e}"
        table.get_by_role("button", name="Next").click()
        assert column(table, "gene") == by_p["gene"][25:50].to_list()

        for descending in (False, True):
            table.locator("th button", has_text="beta").click()
            betas = rows["beta"].sort(descending=descending, nulls_last=True).head(25)
            assert list(map(float, column(table, "beta"))) == pytest.approx(list(betas), rel=5e-3)

        page.fill("#search", "pcsk9, Ldlr")
        assert set(column(table, "gene")) == {"PCSK9", "LDLR"}
        page.fill("#search", "no such gene")
        expect(count).to_have_text("No row matches")
        page.fill("#search", "")
        page.select_option("select[name=mask]", "lof")
        page.fill("#max-p", "5e-2")
        wanted = by_p.filter(pl.col("p") <= 0.05, mask="lof")
        saved = sorted(float(row["p"]) for row in saved_csv(page, table))
        assert saved == pytest.approx(wanted["p"].to_list(), rel=1e-4, abs=0)
        page.check("#only-hits")
        threshold = 0.05 / rows.drop_nulls("p")["gene"].n_unique()
        assert sorted(column(table, "gene")) == sorted(
            wanted.filter(pl.col("p") < threshold)["gene"]
        )


def test_open_a_gene_on_a_phone(browser, scan):
    rows, path = scan
    best = rows.sort("p", nulls_last=True).row(0, named=True)
    with opened(browser, path) as page:
        page.set_viewport_size({"width": 375, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        page.locator("#hits .link").first.click()
        expect(page.locator("#opened")).to_have_text(f"{best['gene']} and LDL")
        expect(page.locator("#detail img")).to_have_count(2)
        page.evaluate("Promise.all([...document.images].map((image) => image.decode()))")
        variants = saved_csv(page, page.locator(".members"))
        assert sum(row["member"] == "in" for row in variants) == best["n_variants"]
        assert {row["reason"] for row in variants if row["member"] == "out"} >= {"not in the mask"}
        page.keyboard.press("Escape")

        page.fill("#search", "PCSK9")
        page.locator("#table .link").first.click()
        expect(page.locator("#detail")).to_contain_text("details for 1 hit")
        assert len(column(page.locator("#own-results"), "p")) == rows.filter(gene="PCSK9").height


def test_names_stay_text_and_p_keeps_its_depth(browser, wh, tmp_path):
    members = wh.explain(gene="LDLR", trait="LDL", mask="lof").filter("member")["variant"]
    quoted = ", ".join(f"'{variant}'" for variant in members)
    genes = ", ".join(f"('{name}')" for name in ODD_NAMES)
    query = f"from (values {genes}) g(gene), (select unnest([{quoted}]) as variant)"
    wh.add_mask("odd", sql=query)
    wh.test(all=True, trait="LDL", mask="odd", test="burden", max_maf=0.05, save="odd")
    run = wh.show_run("odd")
    deep = run.rows.with_columns(p=0.0, mlog10p=400.5 + (pl.col("gene") == ODD_NAMES[1]))
    report = write_report(
        wh._file.reader(), replace(run, rows=deep), tmp_path / "odd.html", 1, None
    )
    assert report.n_detailed == 1
    with opened(browser, report.path) as page:
        table = page.locator("#table")
        for shown in (table, page.locator("#hits")):
            assert sorted(column(shown, "gene")) == sorted(ODD_NAMES)
            assert column(shown, "p")[:2] == ["3.2e-402", "3.2e-401"]
        expected = [f"'{name}" if name[0] in "=@" else name for name in ODD_NAMES]
        assert sorted(row["gene"] for row in saved_csv(page, table)) == sorted(expected)
        page.locator("#hits .link").first.click()
        expect(page.locator("#opened")).to_have_text(f"{ODD_NAMES[1]} and LDL")
        assert (page.locator("script").count(), page.locator("#made").count()) == (2, 0)


def test_single_variants(browser, wh, tmp_path):
    rows = wh.single(trait="LDL", save="single")
    best = rows.sort("p", nulls_last=True).head(10)
    with opened(browser, wh.report("single", tmp_path / "r.html", details=1, top=10).path) as page:
        expect(page.locator("#results")).to_contain_text(f"best 10 of the run's {rows.height:,}")
        assert column(page.locator("#table"), "variant") == best["variant"].to_list()
        page.locator("#table .link").first.click()
        studies = saved_csv(page, page.locator(".members"))
        assert sum(float(row["u"]) for row in studies) == pytest.approx(best["u"][0], rel=1e-5)


def test_a_run_with_no_rows(browser, wh, tmp_path):
    wh.test(gene="LDLR", trait="LDL", save="none")
    run = wh.show_run("none")
    report = write_report(
        wh._file.reader(), replace(run, rows=run.rows.clear()), tmp_path / "r.html", 1, None
    )
    with opened(browser, report.path) as page:
        expect(page.locator("#hits")).to_contain_text("No gene passed")
        expect(page.locator("#table .count")).to_have_text("No row matches")
