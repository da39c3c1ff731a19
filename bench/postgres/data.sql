-- Synthetic, with the tables, sizes and indexes of the Chinook sample database.
select setseed(0.42);

create function pg_temp.words(n int) returns text language sql volatile as $$
  select initcap(string_agg(substr(md5(random()::text), 1, 3 + (random() * 5)::int), ' ')) from generate_series(1, n)
$$;
create function pg_temp.pick(n int) returns int language sql volatile as $$ select 1 + floor(random() * n)::int $$;

create table artist (artist_id int primary key, name varchar(120));
create table album (album_id int primary key, title varchar(160) not null, artist_id int not null references artist);
create table genre (genre_id int primary key, name varchar(120));
create table media_type (media_type_id int primary key, name varchar(120));
create table track (
  track_id int primary key, name varchar(200) not null, album_id int references album,
  media_type_id int not null references media_type, genre_id int references genre, composer varchar(220),
  milliseconds int not null, bytes int, unit_price numeric(10, 2) not null
);
create table playlist (playlist_id int primary key, name varchar(120));
create table playlist_track (
  playlist_id int references playlist, track_id int references track, primary key (playlist_id, track_id)
);
create table employee (
  employee_id int primary key, last_name varchar(20) not null, first_name varchar(20) not null, title varchar(30),
  reports_to int references employee, birth_date timestamp, hire_date timestamp, address varchar(70), city varchar(40),
  state varchar(40), country varchar(40), postal_code varchar(10), phone varchar(24), fax varchar(24), email varchar(60)
);
create table customer (
  customer_id int primary key, first_name varchar(40) not null, last_name varchar(20) not null, company varchar(80),
  address varchar(70), city varchar(40), state varchar(40), country varchar(40), postal_code varchar(10),
  phone varchar(24), fax varchar(24), email varchar(60) not null, support_rep_id int references employee
);
create table invoice (
  invoice_id int primary key, customer_id int not null references customer, invoice_date timestamp not null,
  billing_address varchar(70), billing_city varchar(40), billing_state varchar(40), billing_country varchar(40),
  billing_postal_code varchar(10), total numeric(10, 2) not null
);
create table invoice_line (
  invoice_line_id int primary key, invoice_id int not null references invoice, track_id int not null references track,
  unit_price numeric(10, 2) not null, quantity int not null
);

insert into artist select i, pg_temp.words(3) from generate_series(1, 275) i;
insert into album select i, pg_temp.words(4), pg_temp.pick(275) from generate_series(1, 347) i;
insert into genre select i, pg_temp.words(1) from generate_series(1, 25) i;
insert into media_type select i, pg_temp.words(3) from generate_series(1, 5) i;
insert into track
  select i, pg_temp.words(3), 1 + (i - 1) * 347 / 3503, pg_temp.pick(5), pg_temp.pick(25),
    case when random() < 0.72 then pg_temp.words(4) end, 60000 + pg_temp.pick(400000), pg_temp.pick(20000000),
    case when random() < 0.94 then 0.99 else 1.99 end
  from generate_series(1, 3503) i;
insert into playlist select i, pg_temp.words(2) from generate_series(1, 18) i;
insert into playlist_track select pg_temp.pick(18), pg_temp.pick(3503) from generate_series(1, 9400) on conflict do nothing;
insert into employee (employee_id, last_name, first_name, reports_to)
  select i, pg_temp.words(1), pg_temp.words(1), nullif(i / 2, 0) from generate_series(1, 8) i;
insert into customer (customer_id, first_name, last_name, email, support_rep_id)
  select i, pg_temp.words(1), pg_temp.words(1), i || '@example.com', pg_temp.pick(8) from generate_series(1, 59) i;
insert into invoice (invoice_id, customer_id, invoice_date, total)
  select i, pg_temp.pick(59), date '2021-01-01' + i * 4, pg_temp.pick(20) * 0.99 from generate_series(1, 412) i;
insert into invoice_line select i, pg_temp.pick(412), pg_temp.pick(3503), 0.99, 1 from generate_series(1, 2240) i;

create index on album (artist_id);
create index on track (album_id);
create index on track (genre_id);
create index on track (media_type_id);
create index on playlist_track (track_id);
create index on employee (reports_to);
create index on customer (support_rep_id);
create index on invoice (customer_id);
create index on invoice_line (invoice_id);
create index on invoice_line (track_id);
