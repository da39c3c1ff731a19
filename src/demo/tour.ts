/** The operations that GraphiQL opens on in the demo. Each can be run again and again. */
export const TOUR: readonly string[] = [
  `# Welcome to Sluice. All the data here is synthetic.
# Run a tab with Ctrl-Enter, or the button on the right.
#
# flows is Parquet, hosts is in Postgres, sites is a CSV file.
query JoinStores {
  flows(order_by: { cost: desc }, limit: 3) {
    src
    bytes
    cost
    host {
      name
      team { name }
      site { name }
    }
  }
}`,
  `# Addresses are values, in files as in Postgres.
# A flow's network is the longest prefix that holds it.
query Subnets {
  flows(
    where: { src: { _in_network: "10.1.0.0/16" } }
    order_by: { bytes: desc }
    limit: 3
  ) {
    src
    network { name cidr }
  }
  networks(order_by: { cidr: asc }) {
    cidr
    flows_aggregate {
      aggregate { count sum { cost } }
    }
  }
}`,
  `# Points from a CSV file, counted in polygons from JSON Lines.
query SitesByRegion {
  regions(order_by: { name: asc }) {
    name
    sites_aggregate {
      aggregate { count }
    }
    sites { name location }
  }
}`,
  `# A write to Postgres answers with what it changed.
# Decimals are exact: run it ten times to add exactly 1.00.
mutation RaiseCost {
  update_hosts(
    where: { name: { _eq: "web-1" } }
    _inc: { monthly_cost: "0.10" }
  ) {
    changes {
      before { monthly_cost }
      after { monthly_cost site { name } }
    }
  }
}`,
  `# inventory_import is all text. A cast makes a typed table of
# it, and reports each value that does not fit. Afterwards,
# re-fetch the schema (on the left) and query "inventory".
mutation CastImport {
  cast_table(
    table: "inventory_import"
    as: "inventory"
    columns: [
      { name: "address", type: "IPAddress" }
      { name: "quantity", type: "Int" }
      { name: "price", type: "Decimal(10,2)" }
      { name: "bought", type: "Date" }
    ]
    on_error: SET_NULL
    replace: true
  ) {
    row_count
    rejects { column count examples }
    preview(limit: 4)
  }
}`,
];
