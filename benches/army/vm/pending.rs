//! Writes to one field, which are gathered so that one call makes them all.

use sbvm::{Entity, Field, FieldType, Program, World};

use crate::Result;

pub struct Column<T> {
    pub field: Field<T>,
    pub entities: Vec<Entity>,
    values: Vec<T>,
}

impl<T: FieldType> Column<T> {
    pub fn new(program: &Program, name: &str) -> Result<Self> {
        Ok(Column { field: program.field(name)?, entities: Vec::new(), values: Vec::new() })
    }

    pub fn push(&mut self, entity: Entity, value: impl Into<T>) {
        self.entities.push(entity);
        self.values.push(value.into());
    }

    pub fn flush(&mut self, world: &mut World) -> Result {
        if !self.entities.is_empty() {
            world.set_many(&self.entities, self.field, &self.values)?;
        }
        self.entities.clear();
        self.values.clear();
        Ok(())
    }
}

pub struct Lists {
    field: Field<Vec<Entity>>,
    entities: Vec<Entity>,
    items: Vec<Entity>,
    ends: Vec<u32>,
}

impl Lists {
    pub fn new(program: &Program, name: &str) -> Result<Lists> {
        let field = program.field(name)?;
        Ok(Lists { field, entities: Vec::new(), items: Vec::new(), ends: Vec::new() })
    }

    pub fn push(&mut self, entity: Entity, list: impl Iterator<Item = Entity>) {
        self.entities.push(entity);
        self.items.extend(list);
        self.ends.push(self.items.len() as u32);
    }

    pub fn flush(&mut self, world: &mut World) -> Result {
        world.set_lists(&self.entities, self.field, &self.items, &self.ends)?;
        self.entities.clear();
        self.items.clear();
        self.ends.clear();
        Ok(())
    }
}
