/** The operations that GraphiQL opens on in the demo. Each can be run again and again, and fits a narrow editor. */
export const TOUR: readonly string[] = [
  `# Ctrl-Enter runs a tab.
# All the data here is synthetic.
#
# flows is Parquet, hosts is in
# Postgres, and sites is a CSV file.
query JoinStores {
  flows(
    order_by: { cost: desc }
    limit: 3
  ) {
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
  `# Addresses are values, in files as in
# Postgres. A flow's network is the
# longest prefix that holds it.
query Subnets {
  flows(
    where: {
      src: { _in_network: "10.1.0.0/16" }
    }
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
  `# Points from a CSV file, counted in
# polygons from a JSON Lines file.
query SitesByRegion {
  regions(order_by: { name: asc }) {
    name
    sites_aggregate {
      aggregate { count }
    }
    sites { name location }
  }
}`,
  `# A write to Postgres answers with
# what it changed. Decimals are exact:
# ten runs add 1.00 and no more.
mutation RaiseCost {
  update_hosts(
    where: { name: { _eq: "web-1" } }
    _inc: { monthly_cost: "0.10" }
  ) {
    changes {
      before { monthly_cost }
      after { monthly_cost }
    }
  }
}`,
  `# inventory_import is all text. A cast
# makes a typed table of it, and reports
# each value that does not fit. Then
# re-fetch the schema (bottom left),
# and query "inventory".
mutation CastImport {
  cast_table(
    table: "inventory_import"
    as: "inventory"
    columns: [
      { name: "address", type: "IPAddress" }
      { name: "quantity", type: "Int" }
      { name: "price", type: "Decimal" }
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
