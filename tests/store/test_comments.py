import json
import os
import subprocess
import sys

COMMENTS = """
    select name, comment from (
        select schema_name, internal, view_name as name, comment from duckdb_views()
        union all
        select schema_name, internal, table_name || '.' || column_name, comment
        from duckdb_columns()
        union all
        select schema_name, internal, function_name, comment from duckdb_functions()
        where function_type like '%macro'
    )
    where not internal and schema_name != 'internal'
"""
CLIENT = """
import duckdb, json, sys
connection = duckdb.connect(sys.argv[1], read_only=True)
print(json.dumps(connection.sql(sys.argv[2]).fetchall()))
"""


def bare(comments):
    return [name for name, comment in comments if not comment]


def test_everything_public_has_a_comment(wh):
    comments = wh.sql(COMMENTS).rows()
    assert bare(comments) == []
    assert {"scores", "scores.u", "group_variants", "rv_skat", "rv_cov"} <= dict(comments).keys()


def test_comments_outlast_rebuilt_views_in_any_client(wh, tmp_path):
    scores = tmp_path / "lab.tsv"
    scores.write_text("chrom\tpos\tref\talt\tnote\n19\t45412079\tC\tT\tseen\n")
    wh.sql("create view mine as select 1 as p", write=True)
    wh.annotate(scores)
    wh.add_mask("stops", where="consequence = 'stop_gained'")
    gene = {"gene": "APOE", "trait": "LDL", "max_maf": 0.05, "condition": "19:45412079:C:T"}
    wh.test(**gene, test=["burden", "skato"], by_study=True, top_variant=True, save="a")
    wh.test(**gene, test="burden", leave_out="study", confirm=1e-300, save="b")
    wh.single(gene="APOE", trait="LDL", save="c")
    wh.close()

    python = os.environ.get("RVW_OLD_DUCKDB", sys.executable)
    found = json.loads(subprocess.check_output([python, "-I", "-c", CLIENT, wh.path, COMMENTS]))

    assert sorted(bare(found)) == ["mine", "mine.p"]  # an analyst's own view is left alone
    assert dict(found)["annotations.note"] == "From the annotation source lab."
    assert "'stop_gained'" in dict(found)["stops"]
