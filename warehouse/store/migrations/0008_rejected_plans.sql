-- A held plan that somebody has turned down.
ALTER TABLE store.plans ADD COLUMN rejected_at TIMESTAMP;
ALTER TABLE store.plans ADD COLUMN rejected_by VARCHAR;
ALTER TABLE store.plans ADD COLUMN rejected_reason VARCHAR;

CREATE OR REPLACE VIEW store.statuses AS
WITH ends AS (
    SELECT replaced AS plan_id, arg_max(action, release_id) AS ended_by
    FROM main.releases GROUP BY replaced
)
SELECT plan_id, plan_number,
    CASE WHEN plan_id IN (SELECT plan_id FROM store.current_plan) THEN 'current'
        WHEN ended_by = 'rollback' THEN 'rolled_back'
        WHEN ended_by IS NOT NULL THEN 'superseded'
        WHEN rejected_at IS NOT NULL THEN 'rejected'
        WHEN plan_number < (
            SELECT max(plan_number) FROM store.plans JOIN store.releases USING (plan_id)
        ) THEN 'overtaken'
        ELSE 'held' END AS status
FROM store.plans LEFT JOIN ends USING (plan_id);

CREATE VIEW rejections AS
SELECT plan_id, rejected_at, rejected_by AS decided_by, rejected_reason AS reason
FROM store.plans WHERE rejected_at IS NOT NULL ORDER BY rejected_at;
