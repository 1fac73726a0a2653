from warehouse.store.loads import read_inputs, unload


def test_overlapping_extracts_count_a_job_once(workspace, csv_file, load):
    def extract(*lines):
        return csv_file(*lines, header="job,tour,item,quantity")

    def in_force():
        return read_inputs(workspace).tables["jobs"].select("job", "tour", "item").rows()

    first = extract("01,t,a,1", "02,t,a,1", "02,t,b,2")
    load(first, "jobs")
    assert not load(first, "jobs", append=True).changed
    second = load(extract("02,u,b,1", "03,u,,"), "jobs", append=True)
    assert second.replaced == 2
    assert in_force() == [("01", "t", "a"), ("02", "u", "b"), ("03", "u", None)]
    assert unload(workspace, second.load_id).replaced == 2
    assert in_force() == [("01", "t", "a"), ("02", "t", "a"), ("02", "t", "b")]
