"""The baseline: FastAPI and SQLAlchemy doing one durable INSERT, or one SELECT, per request."""

import os

from fastapi import FastAPI
from pydantic import BaseModel
from sqlalchemy import JSON, Column, Integer, MetaData, Table, create_engine, event, select

from hushcast_server import logs, serving

url = os.environ["HUSHCAST_DATABASE_URL"].replace("postgresql:", "postgresql+psycopg:")
engine = create_engine(url, pool_size=16, max_overflow=0)
rows = Table("bare", MetaData(), Column("pk", Integer, primary_key=True), Column("body", JSON))
FIRST = select(rows.c.body).where(rows.c.pk == 1)
app = FastAPI()


class Body(BaseModel):
    round: str
    values: dict[str, float]
    sigma: dict[str, float]


@event.listens_for(engine, "connect")
def set_up(connection, _):
    if url.startswith("sqlite"):
        for pragma in ("busy_timeout = 60000", "journal_mode = WAL", "synchronous = FULL"):
            connection.execute(f"PRAGMA {pragma}")


@app.post("/v1/studies/{study}/reports", status_code=201)
def store(study: str, body: Body) -> dict[str, bool]:
    with engine.begin() as connection:
        connection.execute(rows.insert(), {"body": body.model_dump()})
    return {"stored": True}


@app.get("/v1/studies/{study}/prediction")
def fetch(study: str) -> Body:
    with engine.connect() as connection:
        return connection.execute(FIRST).scalar_one()


if __name__ == "__main__":
    rows.metadata.create_all(engine)
    logs.configure("info")
    with serving.listen("127.0.0.1", 0) as listener:
        print("Serving on", serving.address(listener), flush=True)
        serving.make_server(app).run([listener])
