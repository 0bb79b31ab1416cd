CREATE TABLE public.eq_checkpoints (
    job text NOT NULL,
    number bigint NOT NULL,
    content bytea NOT NULL
);
CREATE TABLE public.eq_files (
    job text NOT NULL,
    name text NOT NULL,
    content bytea NOT NULL
);
CREATE TABLE public.eq_jobs (
    "position" bigint NOT NULL,
    id text NOT NULL,
    parent text,
    part integer NOT NULL,
    parts integer NOT NULL,
    kind text NOT NULL,
    arguments text NOT NULL,
    idempotency_key text,
    digest text NOT NULL,
    state text NOT NULL,
    scheduled integer DEFAULT 0 NOT NULL,
    epoch integer DEFAULT 0 NOT NULL,
    strikes integer DEFAULT 0 NOT NULL,
    progress double precision DEFAULT 0 NOT NULL,
    submitted bigint NOT NULL,
    updated bigint NOT NULL,
    error text
);
CREATE SEQUENCE public.eq_jobs_position_seq
    START WITH 1
    INCREMENT BY 1
    NO MINVALUE
    NO MAXVALUE
    CACHE 1;
ALTER SEQUENCE public.eq_jobs_position_seq OWNED BY public.eq_jobs."position";
CREATE TABLE public.eq_results (
    job text NOT NULL,
    result text NOT NULL,
    artifact bytea
);
CREATE TABLE public.eq_schema (
    version integer NOT NULL
);
ALTER TABLE ONLY public.eq_jobs ALTER COLUMN "position" SET DEFAULT nextval('public.eq_jobs_position_seq'::regclass);
INSERT INTO public.eq_checkpoints VALUES ('e6c76b62b5a38e4d', 1, '\x4551435001000000fac0a0bf14000000c79dd2c1fa3fbf3fa98c06000000000000000000000000006b59060000000000ff1f06000000000000100000000000000000000000000000000000000000f8ff0000000099f6612d2c000840505303eedddce83fff1f0600000000000000000000000000ff1f060000000000c17fdf02b2e5c43e8b2a41b3');
INSERT INTO public.eq_checkpoints VALUES ('e6c76b62b5a38e4d', 2, '\x4551435001000000fac0a0bf14000000662c3f15dcf4f53fa98cdc000000000000000000000000006b59dc0000000000ff1fdc000000000000100000000000000000000000000000000000000000f8ff000000003f2f2072c7ff0740905b6efd85b5e13fff1fdc00000000000000000000000000ff1fdc0000000000498656d38a9b723e6cff3d03');
INSERT INTO public.eq_files VALUES ('acb959976d77e159', 'm.eqm', '\x72616e646f6d207a207e206e6f726d616c28332c2031290a766172207820696e205b302c20395d0a6d696e696d697a65202878202d207a295e320a');
INSERT INTO public.eq_files VALUES ('e6c76b62b5a38e4d', 'm.eqm', '\x72616e646f6d207a207e206e6f726d616c28332c2031290a766172207820696e205b302c20395d0a6d696e696d697a65202878202d207a295e320a');
INSERT INTO public.eq_files VALUES ('be605fee05a12914', 'm.eqm', '\x72616e646f6d207a207e206e6f726d616c28332c2031290a766172207820696e205b302c20395d0a6d696e696d697a65202878202d207a295e320a');
INSERT INTO public.eq_jobs VALUES (1, 'acb959976d77e159', NULL, -1, 0, 'solve', '{
  "file": "m.eqm",
  "method": null,
  "options": null,
  "set": null,
  "tolerance": null,
  "samples": null,
  "time_limit": null,
  "seed": null,
  "threads": null
}', NULL, '198953BBDDE11AE0A3D8741B3F57C780C7E8076B8C2B1E1D1FD58FA120FC1740', 'succeeded', 1, 1, 1, 1, 1797844854285, 1797844856780, NULL);
INSERT INTO public.eq_jobs VALUES (2, 'e6c76b62b5a38e4d', NULL, -1, 0, 'solve', '{
  "file": "m.eqm",
  "method": "rsa",
  "options": null,
  "set": null,
  "tolerance": null,
  "samples": 30000000,
  "time_limit": null,
  "seed": null,
  "threads": 1
}', NULL, '06719D31F169D17C2A208711D2358953271E146AF4E7A110B86CEAAF69E2851E', 'running', 1, 1, 1, 0.4817976333333333, 1797844854916, 1797844858246, NULL);
INSERT INTO public.eq_jobs VALUES (3, 'be605fee05a12914', NULL, -1, 0, 'solve', '{
  "file": "m.eqm",
  "method": null,
  "options": null,
  "set": null,
  "tolerance": null,
  "samples": null,
  "time_limit": null,
  "seed": 2,
  "threads": null
}', NULL, 'A37C096C86A41F6D84434261B01FD9F7F874F8F3671B8657A8BAC832E16362C9', 'queued', 0, 0, 0, 0, 1797844858964, 1797844858964, NULL);
INSERT INTO public.eq_results VALUES ('acb959976d77e159', '{
  "format": 1,
  "status": "converged",
  "method": "auto",
  "algorithm": "smoothing Newton, refined on growing scrambled Sobol samples",
  "seed": 1,
  "evaluations": 41024,
  "check_evaluations": 49,
  "distinct_samples": 40960,
  "iterations": 44,
  "seconds": 0.1167555,
  "residual": 2.0481531214556344E-05,
  "parameters": {},
  "variables": {
    "x": {
      "value": 3.0000916537898927,
      "low": 2.9999972464758162,
      "high": 3.0001860611039692
    }
  },
  "multipliers": {},
  "players": {
    "planner": {
      "objective": {
        "value": 1.000067052329226,
        "low": 0.9991459227411131,
        "high": 1.0009881819173392
      },
      "regret": 1.4698567821214148E-08
    }
  },
  "reports": {},
  "warnings": []
}', NULL);
INSERT INTO public.eq_schema VALUES (1);
SELECT pg_catalog.setval('public.eq_jobs_position_seq', 3, true);
ALTER TABLE ONLY public.eq_checkpoints
    ADD CONSTRAINT eq_checkpoints_pkey PRIMARY KEY (job, number);
ALTER TABLE ONLY public.eq_files
    ADD CONSTRAINT eq_files_pkey PRIMARY KEY (job, name);
ALTER TABLE ONLY public.eq_jobs
    ADD CONSTRAINT eq_jobs_id_key UNIQUE (id);
ALTER TABLE ONLY public.eq_jobs
    ADD CONSTRAINT eq_jobs_idempotency_key_key UNIQUE (idempotency_key);
ALTER TABLE ONLY public.eq_jobs
    ADD CONSTRAINT eq_jobs_pkey PRIMARY KEY ("position");
ALTER TABLE ONLY public.eq_results
    ADD CONSTRAINT eq_results_pkey PRIMARY KEY (job);
CREATE INDEX eq_jobs_by_parent ON public.eq_jobs USING btree (parent);
CREATE INDEX eq_jobs_by_state ON public.eq_jobs USING btree (state, scheduled);
