import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

from rvwarehouse import Warehouse, WarehouseError, summarize
from verification.kills import write_inputs


@pytest.fixture(scope="module")
def tiny(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tiny") / "in"
    write_inputs(folder)
    summarize(vcf=folder / "g.vcf", pheno=folder / "p.tsv", trait="Y", out=folder / "s")
    with Warehouse(folder / "tiny.duckdb") as wh:
        wh.ingest(folder / "s.Y.singlevar.score.txt.gz", study="A", trait="Y")
        wh.annotate(folder / "first.tsv")
        wh.add_mask("mine", where="is_lof")
        wh.test(gene="G0", mask="mine", test="burden", max_maf=0.05, save="scan")
    return wh.path


@pytest.fixture
def db(tiny, tmp_path):
    return Path(shutil.copy(tiny, tmp_path / "warehouse.duckdb"))


def run(db, sql):
    with duckdb.connect(db) as connection:
        return connection.execute(sql).fetchall()


def check(db, **options):
    with Warehouse(db) as wh:
        return wh.check(**options)


def test_each_kind_of_damage_is_found_and_nothing_is_compacted(db, rvw):
    run(
        db,
        """
        insert into internal.scores from internal.scores limit 1;
        insert into internal.cov_pairs from internal.cov_pairs limit 1;
        delete from internal.sites where pos = 12;
        update internal.sites set alt = 'T' where pos = 2;
        update internal.scores set u = 'nan' where (variant_id >> 16) & 255 = 5;
        delete from internal.source_1_rows where (variant_id >> 16) & 255 = 3;
        drop table internal.run_1;
        """,
    )
    before = db.read_bytes()
    result = rvw("check", "--compact", status=1)
    for finding in (
        "internal.scores has 1 row with a repeated key (study_id, variant_id)",
        "internal.cov_pairs has 1 row with a repeated key",
        "internal.scores has 1 row whose key (variant_id) is not in internal.sites",
        "internal.sites has 1 row with a key or a name that is not",
        "internal.scores has 1 row with a negative variance, or",
        "Study 'A', trait 'Y' has 13 scores, but its record says 12",
        "stored covariances, but its record says",
        "Annotation source 'first' has 11 variants, but its record says 12",
        "Run 'scan' has 0 rows, but its record says 1",
    ):
        assert finding in result.stdout
    assert "was not compacted" in result.stderr
    assert db.read_bytes() == before


@pytest.mark.parametrize(
    ("damage", "finding"),
    [
        ("update internal.cov_pairs set rest = 3000000", "has a correlation of size"),
        ("update internal.cov_variants set loading = [0.7]", "far from positive semi-definite"),
        ("drop table internal.cov_blocks", "A table or column is missing"),
    ],
)
def test_damage_to_v_is_found(db, damage, finding):
    run(db, damage)
    [found] = check(db).findings
    assert finding in found


def test_a_flipped_bit_is_found(db):
    [(block,)] = run(
        db,
        "create table internal.filler as select hash(i) from range(100000) t(i); checkpoint; "
        "select min(block_id) from pragma_storage_info('internal.filler') where block_id >= 0",
    )
    data = bytearray(db.read_bytes())
    data[3 * 4096 + block * 2**18 + 1000] ^= 1
    db.write_bytes(data)
    [found] = check(db).findings
    assert "cannot be read" in found
    assert "checksum" in found


def test_a_changed_source_is_a_finding_and_an_absent_one_is_not(db, tmp_path):
    other = tmp_path / "other.txt"
    run(db, f"update internal.score_files set path = '{other}'")
    with Warehouse(db, allow_files=True) as trusted:
        report = trusted.check()
        assert (report.ok, report.absent_files, report.n_files) == (True, [str(other)], 2)
        other.write_text("something else")
        assert trusted.check().findings == [f"{other} has changed since it was loaded."]
    report = check(db)  # this user never named the file, so it is not opened
    assert report.ok
    assert "--allow-files" in report.absent_files[0]


def test_compacting_keeps_everything_and_runs_nothing(db, tmp_path):
    run(
        db,
        """
        create table removed as select hash(i) from range(500000) t(i); checkpoint;
        create table notes (n int primary key, text varchar default error('default'));
        insert into notes values (1, 'kept');
        create macro size() as 1;
        create view trap as from range(size());
        create or replace macro size() as error('macro')::int;
        comment on view trap is 'mine';
        checkpoint; drop table removed;
        """,
    )
    queries = (
        "from notes",
        "from results",
        "from masks.mine order by all",
        "from covariances order by all",
        "select view_name, sql, comment from duckdb_views() order by all",
        "select tags from duckdb_databases() where path is not null",
    )
    with duckdb.connect(db) as connection:
        before = [connection.execute(query).fetchall() for query in queries]
    db.chmod(0o640)
    (tmp_path / ".warehouse.duckdb.0123abcd.partial").touch()
    (link := tmp_path / "link.duckdb").symlink_to(db)
    size = db.stat().st_size
    assert check(link, compact=True).bytes_freed == size - db.stat().st_size > 3_000_000
    with duckdb.connect(db) as connection:
        assert [connection.execute(query).fetchall() for query in queries] == before
    assert db.stat().st_mode & 0o777 == 0o640
    assert link.is_symlink()
    assert sorted(tmp_path.iterdir()) == [link, db]


def test_tables_that_compute_are_not_compacted(db, tmp_path):
    run(
        db,
        "create table a (x int, y as (x + 1)); create table b (x int check (x > 0)); "
        "create table c (x int); create index on_c on c ((x + 1))",
    )
    with pytest.raises(WarehouseError, match=r"a has a generated.*b has a CHECK.*c has an index"):
        check(db, compact=True)
    assert list(tmp_path.iterdir()) == [db]


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX locks")
def test_both_files_are_locked_when_one_replaces_the_other(db, monkeypatch):
    replace, statuses = Path.replace, []
    lock = "import fcntl, sys; fcntl.lockf(open(sys.argv[1]), fcntl.LOCK_SH | fcntl.LOCK_NB)"

    def spy(source, target):
        for path in (source, target):
            tried = subprocess.run([sys.executable, "-S", "-c", lock, path], capture_output=True)
            statuses.append(b"BlockingIOError" in tried.stderr)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", spy)
    check(db, compact=True)
    assert statuses == [True, True]
