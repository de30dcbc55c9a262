"""A run as one SQLite file.

Format 2
--------

`PRAGMA application_id` is `0x454D4350` ("EMCP"), and `PRAGMA user_version` is the format. Every table has `id`,
counted from 1 in the order of writing, then the columns below, then `checksum`. Times are ISO 8601 in UTC. Flags are 0
or 1, and NULL means not stated. Arrays are blobs of little-endian 64-bit floats.

Format 1 lacks the tables `details` and `events`. Its traces take their scan kind, video bandwidth and times from
`settings`, and its texts become findings. Resuming such a record adds the two tables.

- sittings: `started_at`, `version`. Each start of emcpost that wrote to the record.
- sittings: `address`, `instrument`. The receiver's address and identity. NULL for saved scans.
- files: `role`. `setup`; `named` for a file or built-in limit that the set-up names; `scan` for a saved scan.
- files: `key`, `name`. Its path or id as given, and its name in messages.
- files: `sha256`, `data`. Its hash and its bytes.
- sweeps: `sitting`, `taken_at`. One row for each request, turn of the table or maximisation; or one for all saved
  scans.
- sweeps: `purpose`. `check`, `excluded`, `ambient`, `prescan`, `retune`, `maximise`, `search`, `sweep`, `final`,
  `recheck` or `saved`.
- sweeps: `request`. JSON: what was asked for; with a positioner also the first `place`, and a prescan's `grid`.
  A recheck has `emissions`: for each of its traces, the frequency and the reading of the prescan.
- sweeps: `target_hz`, `attenuation_db`. The peak that it was taken for, and the attenuation as read back.
- sweeps: `replaced_by`. The repeat of an overloaded sweep, which is then not judged.
- traces: `sweep`, `judged`. Its sweep, and whether it is evaluated. The judged sweeps of one grid and of its
  maximisations are evaluated as their maximum. The others of a grid hold each place's maxima in subranges of 8
  bandwidths.
- traces: `name`, `position`, `detector`, `unit`. As in a `Trace`, like the columns that follow.
- traces: `frequency_hz`, `level`. Arrays, before any correction.
- traces: `bandwidth_hz`, `overload`. Arrays of one value, or of one a point.
- traces: `factors_applied`, `final`, `ambient`, `simulated`, `trace_mode`, `measured_on`.
- traces: `source`, `source_sha256`. For a live scan, the record's first name and no hash.
- traces: `settings`, `notes`. JSON: the instrument's settings, and the wording of the notes.
- remarks: `text`. The wording of a finding about the live scan, which every replay repeats.
- transcript: `time`, `kind`, `data`. Each message `sent` or `received`, and each `event`. With a positioner, a reply
  over 4 kB is kept only as an event with its hash.
- details: `owner`, `owner_id`. `traces` or `remarks`, and the row there.
- details: `document`. JSON: the trace's fields that have no column, or the remark's `finding`. An object of one key
  names another type: `finding` (code, level, text, cure, subject), `date`, `mapping`, `array`, and `numbers` or
  `flags` (first and count in `arrays`).
- details: `arrays`. The arrays, end to end.
- events: `sitting`, `time`, `kind`, `document`. A `review`, with `added_hz` and `dropped_hz`.
- result: `finished_at`, `evaluated_on`, `version`. One row, without which the record is unfinished. Due dates are held
  against `evaluated_on`.
- result: `verdict`, `document`. The verdict, and the object that `--json` printed.
- result: `means`. JSON, over all rows: how many have each status, and the mean `level`, `u_lab_db` and `margin_db`.
- result: `seal`. The SHA-256 of the other tables' checksums, joined as text, in this order and then by `id`.

Checksums
---------

`checksum` is the SHA-256, in hex, of the row's other values as a JSON list: without spaces, with ASCII escapes, and
with each blob as its own SHA-256 in hex.
"""
