openapi: 3.1.0
info:
  title: logferry
  version: "1"
  description: |
    The API of a logferry agent. remote.md describes access and limits.
    `x-role` is the least role that an operation needs. An unknown or repeated parameter gets a 400.
servers:
  - url: http://127.0.0.1:7320
security:
  - bearer: []
paths:
  /healthz:
    get:
      summary: Tell whether the agent answers
      security: []
      responses:
        "200": { description: It does., content: { text/plain: { schema: { type: string } } } }
  /:
    get: &viewerFile
      summary: A file of the viewer
      security: []
      responses:
        "200": { description: The file. }
        "304": { description: It matches If-None-Match. }
  /viewer.js: { get: *viewerFile }
  /viewer.css: { get: *viewerFile }
  /favicon.svg: { get: *viewerFile }
  /v1/logs:
    get:
      summary: Stream the matching records, oldest first
      x-role: read
      parameters:
        - $ref: "#/components/parameters/since"
        - $ref: "#/components/parameters/until"
        - $ref: "#/components/parameters/level"
        - $ref: "#/components/parameters/source"
        - $ref: "#/components/parameters/logger"
        - $ref: "#/components/parameters/grep"
        - $ref: "#/components/parameters/where"
        - $ref: "#/components/parameters/event"
        - $ref: "#/components/parameters/boot"
        - $ref: "#/components/parameters/n"
        - $ref: "#/components/parameters/after"
        - $ref: "#/components/parameters/after_journal"
        - name: before
          in: query
          description: Only records with a lower seq. Not with follow.
          schema: { type: integer, minimum: 0 }
        - name: limit
          in: query
          description: End the answer after so many records.
          schema: { type: integer, minimum: 0 }
        - name: follow
          in: query
          description: Go on with live records. After a cut, ask again with the last seq as `after`.
          schema: { type: boolean, default: false }
        - name: format
          in: query
          schema: { enum: [json, text, csv], default: json }
        - name: layout
          in: query
          description: Write each record as text by this layout.
          schema: { type: string, maxLength: 4096 }
      responses:
        "200":
          description: A record a line. In JSON, a space is sent after each 15 s of silence.
          headers:
            Logferry-Journal: { description: The store's lasting id., schema: { type: string } }
            Logferry-Issuing: { description: The journal id that new records get., schema: { type: string } }
            Logferry-After: { description: The seq that the answer starts after., schema: { type: integer } }
            Logferry-Last-Seq: { description: The last seq when the query began., schema: { type: integer } }
          content:
            application/x-ndjson: { schema: { $ref: "#/components/schemas/Record" } }
            text/plain: { schema: { type: string } }
            text/csv: { schema: { type: string } }
        "400": &badParameter { $ref: "#/components/responses/BadParameter" }
        "401": &unauthorized { $ref: "#/components/responses/Unauthorized" }
        "403": &forbidden { $ref: "#/components/responses/Forbidden" }
        "429": &tooMany { $ref: "#/components/responses/TooMany" }
  /v1/histogram:
    get:
      summary: Count the matching records over time, by level
      description: >
        Boots, crashes and gaps are counted whatever the filters, except that the time range and `after` narrow all
        three, and `source` narrows boots and crashes.
      x-role: read
      parameters:
        - $ref: "#/components/parameters/since"
        - $ref: "#/components/parameters/until"
        - $ref: "#/components/parameters/level"
        - $ref: "#/components/parameters/source"
        - $ref: "#/components/parameters/logger"
        - $ref: "#/components/parameters/grep"
        - $ref: "#/components/parameters/where"
        - $ref: "#/components/parameters/event"
        - $ref: "#/components/parameters/boot"
        - $ref: "#/components/parameters/n"
        - $ref: "#/components/parameters/after"
        - name: buckets
          in: query
          description: The most buckets that the span may have.
          schema: { type: integer, minimum: 2, maximum: 1000, default: 120 }
      responses:
        "200":
          description: The counts.
          content: { application/json: { schema: { $ref: "#/components/schemas/Histogram" } } }
        "400": *badParameter
        "401": *unauthorized
        "403": *forbidden
        "429": *tooMany
  /v1/status:
    get:
      summary: Show sources, journal and targets
      x-role: read
      responses:
        "200":
          description: The status.
          content: { application/json: { schema: { $ref: "#/components/schemas/Status" } } }
        "401": *unauthorized
        "403": *forbidden
  /metrics:
    get:
      summary: Give the status as Prometheus text
      x-role: read
      responses:
        "200": { description: The metrics., content: { text/plain: { schema: { type: string } } } }
        "401": *unauthorized
        "403": *forbidden
  /v1/segments:
    get:
      summary: List what is on flash
      x-role: read
      responses:
        "200":
          description: The segments, oldest first.
          content:
            application/json:
              schema:
                type: object
                required: [manifest, staged, segments]
                properties:
                  manifest:
                    { type: object, description: "As in journal-format.md, for a store of just these segments." }
                  staged: { type: integer, description: Records that are in no segment yet. }
                  segments:
                    type: array
                    items:
                      type: object
                      required: [name, bytes]
                      properties: { name: { type: string }, bytes: { type: integer }, journal: { type: string } }
        "401": *unauthorized
        "403": *forbidden
  /v1/stage:
    get:
      summary: Stream the records that are not sealed yet, as blocks
      description: Nothing is written to flash. With after and after_journal, that journal's records up to there are left out.
      x-role: read
      parameters:
        - $ref: "#/components/parameters/after"
        - $ref: "#/components/parameters/after_journal"
      responses:
        "200": { description: The blocks., content: { application/gzip: {} } }
        "400": *badParameter
        "401": *unauthorized
        "403": *forbidden
        "429": *tooMany
  /v1/segments/{name}:
    get:
      summary: Stream a segment's sealed blocks as they are
      x-role: read
      parameters:
        - { name: name, in: path, required: true, schema: { type: string } }
        - { name: offset, in: query, description: The byte to start at., schema: { type: integer, minimum: 0 } }
      responses:
        "200": { description: The bytes., content: { application/gzip: {} } }
        "400": *badParameter
        "401": *unauthorized
        "403": *forbidden
        "404": &notFound { $ref: "#/components/responses/NotFound" }
        "429": *tooMany
  /v1/firmware:
    get:
      summary: List the stored firmware files
      x-role: read
      responses:
        "200":
          description: Oldest first.
          content:
            application/json:
              schema:
                type: object
                required: [firmware]
                properties: { firmware: { type: array, items: { $ref: "#/components/schemas/Firmware" } } }
        "401": *unauthorized
        "403": *forbidden
    post:
      summary: Add a firmware's strings, symbols and lines
      x-role: admin
      parameters:
        - { name: name, in: query, description: What to call it., schema: { type: string, default: firmware.elf } }
        - { name: source, in: query, description: As `firmware add --source`., schema: { type: string } }
        - { name: unverified, in: query, description: As `firmware add --unverified`., schema: { type: boolean } }
      requestBody:
        description: An ELF file, Zephyr's log_dictionary.json, a Pigweed token database, or a file from a store's firmware folder. At most 64 MB.
        required: true
        content: { application/octet-stream: {} }
      responses:
        "200":
          description: It is stored.
          content: { application/json: { schema: { $ref: "#/components/schemas/Firmware" } } }
        "400": *badParameter
        "401": *unauthorized
        "403": *forbidden
        "411": &refused { $ref: "#/components/responses/Refused" }
        "413": *refused
        "429": *tooMany
  /v1/firmware/{file}:
    get:
      summary: Give a stored firmware file as it is
      x-role: read
      parameters:
        - { name: file, in: path, required: true, schema: { type: string } }
      responses:
        "200": { description: The bytes., content: { application/gzip: {} } }
        "401": *unauthorized
        "403": *forbidden
        "404": *notFound
        "429": *tooMany
  /v1/seal:
    post:
      summary: Write the records in RAM to flash
      x-role: admin
      responses:
        "200":
          description: Every record up to sealed_seq is on flash.
          content:
            application/json:
              schema: { type: object, required: [sealed_seq], properties: { sealed_seq: { type: integer } } }
        "401": *unauthorized
        "403": *forbidden
        "503": *refused
  /v1/flush:
    post:
      summary: Make every target send now
      x-role: admin
      responses:
        "200":
          description: These targets were told to. The status shows how they fare.
          content:
            application/json:
              schema:
                type: object
                required: [targets]
                properties: { targets: { type: array, items: { type: string } } }
        "401": *unauthorized
        "403": *forbidden
  /v1/reload:
    post:
      summary: Read the config again
      x-role: admin
      responses:
        "200": { description: The new config is in use., content: { application/json: { schema: { type: object } } } }
        "401": *unauthorized
        "403": *forbidden
        "422": *refused
  /v1/sources/{name}/min_level:
    post:
      summary: Change a source's min_level for a time
      x-role: admin
      parameters:
        - { name: name, in: path, required: true, schema: { type: string } }
        - { name: level, in: query, required: true, schema: { $ref: "#/components/schemas/Level" } }
        - { name: for, in: query, description: A duration of up to 24h., schema: { type: string, default: 10m } }
      responses:
        "200":
          description: It is changed.
          content:
            application/json:
              schema:
                type: object
                required: [source, min_level, until]
                properties:
                  source: { type: string }
                  min_level: { $ref: "#/components/schemas/Level" }
                  until: { type: string, format: date-time }
        "400": *badParameter
        "401": *unauthorized
        "403": *forbidden
        "404": *notFound
components:
  securitySchemes:
    bearer: { type: http, scheme: bearer, description: A static token or a JWT. }
  parameters:
    since:
      name: since
      in: query
      description: "From this time, by the gateway's clock and zone: ISO 8601, 10m (ago), today, yesterday."
      schema: { type: string }
    until: { name: until, in: query, description: Up to this time., schema: { type: string } }
    level: { name: level, in: query, description: A minimum., schema: { $ref: "#/components/schemas/Level" } }
    source: { name: source, in: query, description: "A name, with * and ?.", schema: { type: string, maxLength: 256 } }
    logger: { name: logger, in: query, description: "A name, with * and ?.", schema: { type: string, maxLength: 256 } }
    grep: { name: grep, in: query, description: An RE2 pattern for the message., schema: { type: string } }
    where: { name: where, in: query, description: A condition., schema: { type: string, maxLength: 4096 } }
    event: { name: event, in: query, schema: { $ref: "#/components/schemas/Event" } }
    boot:
      name: boot
      in: query
      description: Each source's boot with this count. 0 is its latest, and -1 the one before.
      schema: { type: integer }
    "n": { name: "n", in: query, description: Only the newest so many., schema: { type: integer, minimum: 0 } }
    after_journal:
      name: after_journal
      in: query
      description: The journal of the record that `after` names. If the store was restored since, the answer starts earlier.
      schema: { type: string }
    after:
      { name: after, in: query, description: Only records with a higher seq., schema: { type: integer, minimum: 0 } }
  responses:
    BadParameter:
      description: The body or a parameter is wrong. `parameter` names the latter.
      content: &error { application/json: { schema: { $ref: "#/components/schemas/Error" } } }
    Unauthorized: { description: "The token is missing, unknown or expired.", content: *error }
    Forbidden: { description: "The role is too low, or the Host or Origin is foreign.", content: *error }
    NotFound: { description: There is nothing by that name., content: *error }
    Refused: { description: "It cannot be done, and nothing was changed.", content: *error }
    TooMany:
      description: Too many queries run, or too many wrong tokens came from this address.
      headers: { Retry-After: { schema: { type: integer } } }
      content: *error
  schemas:
    Level: { enum: [trace, debug, info, warn, error, fatal] }
    Event: { enum: [boot, crash, attach, detach, clock, gap] }
    Error:
      type: object
      required: [error, code]
      properties:
        error: { type: string, description: The cause and the mend. }
        code: { type: string, description: "Stable, for programs." }
        parameter: { type: string }
    Record:
      type: object
      required: [time, host, journal, seq, source, level, logger, message]
      properties:
        time: { type: string, format: date-time }
        host: { type: string }
        journal: { type: string, description: "With seq, it identifies the record for ever." }
        seq: { type: integer }
        source: { type: string }
        level: { $ref: "#/components/schemas/Level" }
        logger: { type: string }
        message: { type: string }
        properties: { type: object }
        template: { type: string }
        exception: { type: string }
        boot: { type: integer }
        event: { $ref: "#/components/schemas/Event" }
        origin:
          type: object
          description: A relayed record's identity on the gateway that captured it.
          properties: { journal: { type: string }, seq: { type: integer } }
    Status:
      type: object
      required: [host, version, uptime_s, sources, store, targets]
      properties:
        host: { type: string }
        version: { type: string }
        uptime_s: { type: integer }
        warnings:
          type: array
          items: { type: string }
          description: Mistakes in the config that it runs with. The role read gets a fixed sentence.
        reload_error: { type: string, description: Why the last reload failed. The role read gets a fixed sentence. }
        sources:
          type: object
          additionalProperties:
            type: object
            required: [type, state, received]
            properties:
              type: { type: string }
              state: { type: string }
              received: { type: integer }
              filtered: { type: integer }
              discarded: { type: integer }
              boots: { type: integer }
              crashes: { type: integer }
              alert: { enum: [boot_loop, silent] }
              last_error: { type: string }
        store:
          type: object
          required: [state, journal, bytes, written_bytes]
          properties:
            state: { enum: [ok, full, failing, budget_spent, damaged] }
            id: { type: string, description: Lasts as long as the store. }
            journal: { type: string, description: What new records get. It changes with each boot. }
            bytes: { type: integer }
            max_bytes: { type: integer }
            last_seq: { type: integer }
            staged: { type: integer }
            dropped: { type: integer }
            damaged: { type: integer, description: Records that readers have found damaged or missing. }
            written_bytes: { type: integer }
            last_error: { type: string }
        targets:
          type: object
          additionalProperties:
            type: object
            required: [state, delivered, queued, discarded]
            properties:
              state: { type: string }
              delivered: { type: integer }
              queued: { type: integer }
              discarded: { type: integer }
              wire_bytes: { type: integer }
              last_error: { type: string }
    Firmware:
      type: object
      required: [file, sha256]
      properties:
        file: { type: string }
        sha256: { type: string, description: Of the ELF. }
        name: { type: string }
        build_id: { type: string }
        added: { type: string, format: date-time }
        source: { type: string }
        messages: { type: integer }
        functions: { type: integer }
        lines: { type: integer, description: "The rows of its table of lines, if it has one." }
        tables: { type: array, items: { type: string }, description: "The binary formats that it has a table for." }
        error: { type: string }
    Histogram:
      type: object
      required: [start_ms, end_ms, width_ms, now_ms, since_ms, matched, misdated, last_seq, buckets]
      properties:
        start_ms: { type: [integer, "null"], description: "Where the span starts, in Unix milliseconds." }
        end_ms: { type: [integer, "null"] }
        width_ms: { type: integer, description: The width of a bucket. }
        now_ms: { type: number, description: The gateway's clock. }
        since_ms: { type: [number, "null"], description: What since meant by that clock. }
        matched: { type: integer }
        misdated: { type: integer, description: "Matching records in no bucket, since their clock was plainly wrong." }
        last_seq: { type: integer, description: Give this as after to count only what is new. }
        buckets:
          type: array
          description: Oldest first. Empty buckets and counts of zero are left out.
          items:
            type: object
            required: [start_ms]
            propertyNames: { enum: [start_ms, trace, debug, info, warn, error, fatal, boot, crash, gap] }
            additionalProperties: { type: integer }
