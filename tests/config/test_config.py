import pytest

from tests.support import CONFIG, VOLATILITY, risk

MEASURE = '[[measures]]\nname = "m"\nkind = "var"\n'


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (
            CONFIG + '[[portfolios]]\nname = "Fund"\nbenchmrak = "X"',
            ["portfolios[1].benchmrak", 'Did you mean "benchmark"'],
        ),
        (CONFIG + 'title = "Late"', ["top of the file"]),
        (CONFIG + MEASURE + "confidence = 95", ["write 0.95"]),
        (CONFIG + MEASURE + "confidence = 0.05", ["write 0.95"]),
        (CONFIG + MEASURE + "confidence = 95%", ["line 12", "not 95%"]),
        (CONFIG + MEASURE + "confidence = 0,95", ["decimal point"]),
        (
            CONFIG + MEASURE + 'confidence = "0.95"',
            ["measures[1].confidence", "unquoted"],
        ),
        (CONFIG + MEASURE + 'horizon = "a fortnight"', ['"10 days"']),
        (CONFIG + MEASURE + 'method = "historic"', ['Did you mean "historical"']),
        (
            CONFIG + MEASURE + 'smoothing = "harrell-davis"',
            ["does not apply to normal var"],
        ),
        (CONFIG + MEASURE + MEASURE, ["twice"]),
        (CONFIG + 'exposures = "x.csv"', ["does not use exposures"]),
        (CONFIG + '[tables]\nwrite = ["rolups"]', ['Did you mean "rollups"']),
        (CONFIG + '[report]\naccent = "red;}"', ["hexadecimal"]),
        (CONFIG.replace('period = "year"', ""), ["needs period"]),
        (CONFIG.replace('"positions.csv"', "“positions.csv”"), ["curly"]),
        (CONFIG.replace('"positions.csv"', '"data\\positions.csv"'), ["Use /"]),
        (
            CONFIG.replace('"positions.csv"', '"position.csv"'),
            ['Did you mean "positions.csv"'],
        ),
        (
            CONFIG.replace(
                '"positions.csv"', '{ path = "positions.csv", precent = true }'
            ),
            ['Did you mean "percent"'],
        ),
        (
            CONFIG.replace(
                '"positions.csv"', '{ path = "positions.csv", encoding = "hex" }'
            ),
            ["unknown encoding"],
        ),
        (CONFIG.replace("2026-09-30", "20260930"), ["as_of", "2026-09-30"]),
        (CONFIG.replace("as_of = 2026-09-30", ""), ["no as-of date"]),
        ("", ["inputs: is missing", "model: is missing"]),
    ],
)
def test_a_fault_is_named_with_its_mend(project, text, says):
    message = project.write(config=text).refusal()
    assert [part for part in says if part not in message] == [], message


@pytest.mark.parametrize(
    "text",
    [
        CONFIG
        + '[email]\nhost = "127.0.0.1"\nsender = "a@example.org"\npassword = "hunter2"',
        CONFIG.replace('"positions.csv"', '"ftp://me:hunter2@127.0.0.1/positions.csv"'),
    ],
)
def test_a_password_in_the_config_is_refused_and_not_repeated(project, text):
    assert "hunter2" not in project.write(config=text).refusal()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_a_config_as_editors_save_it(project, encoding, ending):
    run = project.write(
        config=('title = "Prévoyance"' + CONFIG).replace("\n", ending).encode(encoding)
    ).run()
    assert "Prévoyance" in (run / "index.html").read_text()


def test_one_message_lists_the_faults_of_every_file(project):
    project.write(
        positions="portfolio,instrument,weight\nFund,A,x\nFund,B,\nFund,,1\n",
        covariance="instrument,A,B\nA,.01,.5\nB,0.1,.09\n",
    )
    message = project.refusal()
    assert (
        'positions.csv, line 2, column "weight": expected a number, found "x"'
        in message
    )
    assert all(
        part in message for part in ("line 3", "line 4", "not symmetric", "4 reasons")
    )


def test_the_default_measures(project):
    tables = project.tables()
    assert [risk(tables, measure=name) for name in ("var95", "es95")] == pytest.approx(
        [1.6448536 * VOLATILITY, 2.0627128 * VOLATILITY]
    )
