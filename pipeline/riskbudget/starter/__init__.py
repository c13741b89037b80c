"""`init` on a user's own files: looks at them, and drafts a config that reads them.

`config.draft_config` takes these steps, each of which gives settings with reasons:

    prices        the form of the price files, their ids and their period
    holdings      the `sections` to read, and in each the columns of `ids` and `sizes`
    as_of         the date of the holdings
    coverage      the lines of `cash`, and the holdings that have no prices
    descriptions  names and classifications

Nothing here is used by a run. What cannot be told is left as a gap that a run refuses.
"""
